"""Binary offloading with given modes: the best τ, on vector lanes.

In nats, the local users are worth C·τ₀^(1/3), with C the sum of their wᵢℓᵢ·ln 2. That adds one term
to the conditions of the weighted sum problem, in which a local user has γ = 0:

    uᵢ + e^(−uᵢ) − 1 = μ/wᵢ        for each user
    Σ wᵢγᵢ·e^(−uᵢ) + C/3·τ₀^(−2/3) = μ,        1/τ₀ = 1 + Σ γᵢ/SNRᵢ

docs/explanation/solvers.md derives them, and the bound.
"""

from numba import types

from wpcn.model.limits import CERTIFIED_OFFLOAD_GAP
from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import LN2, exponentials, log1p
from wpcn.numerics.jit import INPUT, MATRIX, VECTOR, Flags, Floats, inline, kernel
from wpcn.numerics.lanes import WIDTH, Lanes, any_lane, larger, magnitude, mul_add, smaller, where
from wpcn.solvers.exact.max_sum import (
    LARGEST_FALL,
    LAST_STEP,
    LONG_STEP,
    MAX_STEPS,
    SMALLEST_RATIO,
    STARVED_U,
    drop_weightless,
    fill_frame,
    guess_u,
    weighted_sum_lower_bound,
)

LARGEST_SNR = 1e300  # the end of the range of our `log1p`


@kernel(
    INPUT,
    INPUT,
    INPUT,
    INPUT,
    INPUT,
    MATRIX,
    MATRIX,
    VECTOR,
    VECTOR,
    types.boolean[::1],
    types.boolean[:, ::1],
)
def allocate_time(
    gamma: Floats,
    local_rates: Floats,
    weights: Floats,
    modes: Floats,
    bound: Floats,
    tau: Floats,
    rates: Floats,
    value: Floats,
    certified_gap: Floats,
    converged: Flags,
    offloads: Flags,
) -> None:
    """Find the best τ for fixed modes, and fill it and the outputs that follow it.

    `modes` is 1 where a user offloads, and 0 where they compute locally. An input of one row
    serves all draws. `certified_gap` is to `bound`, a column. If that has no rows, it is to a
    bound on the best τ for these modes.
    """
    users = gamma.shape[1]
    g = new_block(users)
    local = new_block(users)
    mode = new_block(users)
    w = new_block(users)
    true_w = new_block(users)  # `drop_weightless` changes w
    u = new_block(users)
    shift = new_block(users)
    slope = new_block(users)
    slots = new_block(users + 1)
    r = new_block(users)
    report = new_block(3)
    rounding = (users + 32) * 2.0**-52  # of the bound and the value, so no gap is understated

    for start in range(0, len(tau), WIDTH):
        load(g, gamma, start)
        load(local, local_rates, start)
        load(w, weights, start)
        load(mode, modes, start)
        store(mode, offloads, start)

        c = 0.0  # what the local users are worth at τ₀ = 1, in nats
        for i in range(users):
            g[i] = g[i] * mode[i]
            local[i] = local[i] * (1.0 - mode[i])
            c = mul_add(w[i] * LN2, local[i], c)
            true_w[i] = w[i]
        drop_weightless(users, g, w)

        mu = larger(weighted_sum_lower_bound(users, g, w), c / 3.0)  # a lower bound
        solve_fixed_modes(users, g, w, c, mu, LAST_STEP, u, shift, slope, slots)
        weighted_sum = _fill_rates(users, g, local, true_w, slots, r)

        if len(bound):
            load(report, bound, start)
        else:
            report[0] = _upper_bound_nats(users, g, w, c, u, slots[0]) / LN2
        upper_bound = report[0]
        shortfall = where(upper_bound == 0.0, 0.0, 1.0 - weighted_sum / upper_bound)

        store(slots, tau, start)
        store(r, rates, start)
        report[0] = weighted_sum
        store_row(report, 0, value, start)
        report[1] = smaller(larger(0.0, shortfall) + rounding, 1.0)  # a NaN ends as 1
        store_row(report, 1, certified_gap, start)
        report[2] = where(report[1] > CERTIFIED_OFFLOAD_GAP, 0.0, 1.0)
        store_row(report, 2, converged, start)


@inline
def solve_fixed_modes(
    users: int,
    g: Block,
    w: Block,
    c: Lanes,
    mu: Lanes,
    last_step: float,
    u: Block,
    shift: Block,
    slope: Block,
    slots: Block,
) -> Lanes:
    """Fill u = ln(1 + SNR) and the best slots for fixed modes, and return μ, the price of time.

    `g` has the γ of those who offload, and the others are worth c·τ₀^(1/3). `shift` and `slope`
    are scratch. As in `solve_weighted`, Newton's method starts from `mu`, and solves

        uᵢ + e^(−uᵢ) − 1 = μ/wᵢ,        E + c/3·(1 + S)^(2/3) = μ

    with E = Σ wᵢγᵢ·e^(−uᵢ) and S = Σ γᵢ/SNRᵢ = 1/τ₀ − 1.
    """
    active = needs_guess = mu > 0.0
    for i in range(users):
        u[i] = STARVED_U  # it stays so where nobody is worth anything

    for _ in range(MAX_STEPS):
        if any_lane(needs_guess):
            for i in range(users):
                u[i] = where(needs_guess, guess_u(mu / w[i]), u[i])

        # With Δuᵢ = shiftᵢ + slopeᵢ·Δμ, E falls by e_shift + e_slope·Δμ, and S likewise.
        e = e_shift = e_slope = 0.0
        s = s_shift = s_slope = 0.0
        residual = 0.0
        for i in range(users):
            capped_u = smaller(u[i], STARVED_U)
            exp, exp_minus_1, b = exponentials(0.0 - capped_u)
            slope[i] = -1.0 / (w[i] * exp_minus_1)
            shift[i] = (mu - w[i] * (b + (u[i] - capped_u))) * slope[i]

            e_term = w[i] * g[i] * exp
            e += e_term
            e_shift = mul_add(e_term, shift[i], e_shift)
            e_slope = mul_add(e_term, slope[i], e_slope)

            snr_growth = w[i] * slope[i]  # d(ln SNR)/du
            s_term = e_term * slope[i]
            s += s_term
            s_shift = mul_add(s_term * snr_growth, shift[i], s_shift)
            s_slope = mul_add(s_term * snr_growth, slope[i], s_slope)

            relative_shift = magnitude(shift[i] * snr_growth)
            residual = larger(residual, where(u[i] > capped_u, 0.0, relative_shift))

        local_term = c / 3.0 * exponentials(2 / 3 * log1p(s))[0]
        local_per_s = 2 / 3 * local_term / (1.0 + s)
        total = e + local_term
        log_ratio = log1p(larger(total / mu, SMALLEST_RATIO) - 1.0)
        excess = total * log_ratio - e_shift - local_per_s * s_shift
        fall_per_mu = e_slope + local_per_s * s_slope + total / mu
        d_mu = larger(excess / fall_per_mu, -LARGEST_FALL * mu)

        for i in range(users):
            u[i] = where(active, u[i] + mul_add(slope[i], d_mu, shift[i]), u[i])
        relative_step = magnitude(d_mu) / mu
        mu = where(active, mu + d_mu, mu)

        active = active & (larger(relative_step, residual) > last_step)
        needs_guess = active & (relative_step > LONG_STEP)
        if not any_lane(active):
            break

    fill_frame(users, g, u, slots)
    return mu


@inline
def _fill_rates(users: int, g: Block, local: Block, w: Block, slots: Block, rates: Block) -> Lanes:
    """Fill each user's rate in bits from τ alone, and return their weighted sum.

    A user who offloads must have a `local` rate of 0, and any other a γ of 0.
    """
    local_share = cube_root(slots[0])
    weighted_sum = 0.0
    for i in range(users):
        slot = slots[i + 1]
        snr = where(slot > 0.0, smaller(g[i] * slots[0] / slot, LARGEST_SNR), 0.0)
        uplink_rate = slot * log1p(snr) * (1 / LN2)
        rates[i] = mul_add(local[i], local_share, uplink_rate)
        weighted_sum = mul_add(w[i], rates[i], weighted_sum)
    return weighted_sum


@inline
def _upper_bound_nats(users: int, g: Block, w: Block, c: Lanes, u: Block, tau_0: Lanes) -> Lanes:
    """Bound the weighted sum of every τ for fixed modes, whose local users are worth c·τ₀^(1/3).

    Each rate lies below its tangent plane, at any u and `tau_0`. The planes' sum peaks at a corner,
    where the whole frame goes to charging or to one user's slot.
    """
    local_third = c * cube_root(tau_0) / 3.0
    charging_slope = local_third / tau_0
    best_slot_slope = 0.0
    for i in range(users):
        exp_minus_u, _, b = exponentials(0.0 - smaller(u[i], STARVED_U))
        charging_slope = mul_add(w[i] * g[i], exp_minus_u, charging_slope)
        best_slot_slope = larger(best_slot_slope, where(g[i] > 0.0, w[i] * b, 0.0))
    return 2.0 * local_third + larger(charging_slope, best_slot_slope)


@inline
def cube_root(tau_0: Lanes) -> Lanes:
    minus_log = log1p(1.0 / tau_0 - 1.0)
    return exponentials(minus_log / -3.0)[0]
