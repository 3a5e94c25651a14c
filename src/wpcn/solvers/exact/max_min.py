"""The max-min problem, solved to rounding error on vector lanes.

With β the weights, cᵢ = γᵢ/βᵢ, dᵢ = cᵢ/c_min − 1 and uᵢ = ln(1 + SNRᵢ), the optimum solves

    (e^uᵢ − 1 − uᵢ)/uᵢ = dᵢ + y·(1 + dᵢ)        for each user: the rates are equal
    S = Σ γᵢ/qᵢ = 1,  qᵢ = e^uᵢ·(uᵢ − 1) + 1     no other τ₀ does better

for u and one more unknown y. Then τ is proportional to ((1 + y)/c_min, β₁/u₁, ..., β_K/u_K).
Newton's method runs on all K + 1 unknowns at once, with S^(−1/2) = 1 as the last equation.
docs/explanation/solvers.md derives it.
"""

import math

from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import exponentials, kahan_add, rough_log1p
from wpcn.numerics.jit import Counts, Flags, Floats, inline
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    fused,
    larger,
    magnitude,
    mul_add,
    smaller,
    sqrt,
    where,
)
from wpcn.solvers.contract import FRAME, allocator
from wpcn.solvers.exact.max_sum import LARGEST_FALL, LONG_STEP, guess_lemma_1
from wpcn.solvers.search import Search

QUICK_STEPS = 60  # what takes longer is caught in a cycle, and gets more careful steps
MAX_STEPS = 160
LAST_STEP = 1e-7  # convergence is quadratic: after a step this small, only rounding is left
FAR_MOVE = 0.3  # a careful step guesses u anew only if its target moved by more than this share
SETTLED_EXCESS = 1e-12  # a careful step holds y still once S is about this near to 1


@allocator
def exact_max_min(
    gamma: Floats,
    weights: Floats,
    _search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    """Fill `tau` with the allocation whose lowest throughput, over its weight β, is highest."""
    users = gamma.shape[1]
    g = new_block(users)
    beta = new_block(users)
    per_beta = new_block(users)
    d = new_block(users)
    u = new_block(users)
    shift = new_block(users)
    slope = new_block(users)
    slots = new_block(users + 1)
    report = new_block(2)

    for start in range(0, len(gamma), WIDTH):
        load(g, gamma, start)
        if start == 0 or len(weights) > 1:  # one row of weights serves all draws
            load(beta, weights, start)
            for i in range(users):
                per_beta[i] = 1.0 / beta[i]

        c_min, weakest_gamma = _compare_users(users, g, beta, per_beta, d)
        y, steps, error = _solve_equal_rates(users, g, d, weakest_gamma, u, shift, slope)
        _fill_frame(users, c_min, y, beta, u, slots)

        store(slots, tau, start)
        report[0] = steps * float(users)
        store_row(report, 0, operations, start)
        report[1] = where(error < LAST_STEP, 1.0, 0.0)
        store_row(report, 1, converged, start)


@inline
def _compare_users(
    users: int, g: Block, beta: Block, per_beta: Block, d: Block
) -> tuple[Lanes, Lanes]:
    """Fill dᵢ = cᵢ/c_min − 1, by how much each user's cᵢ = γᵢ/βᵢ exceeds the weakest user's.

    Return c_min and the weakest user's γ. If several tie, that is the largest γ among them.
    """
    c_min = math.inf
    for i in range(users):
        c_min = smaller(c_min, g[i] * per_beta[i])
    has_silent_user = c_min == 0.0  # such a lane solves a stand-in, which `_fill_frame` discards

    per_c_min = 1.0 / c_min
    d_min = math.inf
    for i in range(users):
        # Rounded once, since in a deep fade the last digits of a near tie decide the slots.
        surplus = fused(0.0 - c_min, beta[i], g[i])
        d[i] = where(has_silent_user, 0.0, surplus * per_beta[i] * per_c_min)
        g[i] = where(has_silent_user, 1.0, g[i])
        d_min = smaller(d_min, d[i])

    weakest_gamma = 0.0
    for i in range(users):
        d[i] -= d_min
        weakest_gamma = larger(weakest_gamma, where(d[i] == 0.0, g[i], 0.0))
    return c_min, weakest_gamma


@inline
def _guess_u(target: Lanes) -> Lanes:
    """Roughly solve (eᵘ − 1 − u)/u = target."""
    log = rough_log1p(target)
    return log + rough_log1p(log * (1.0 + 0.15 * log / mul_add(0.8, log, 1.0)))


@inline
def _solve_equal_rates(
    users: int, g: Block, d: Block, weakest_gamma: Lanes, u: Block, shift: Block, slope: Block
) -> tuple[Lanes, Lanes, Lanes]:
    """Fill the u = ln(1 + SNR) of the max-min optimum, by Newton's method on u and y together:

        (e^uᵢ − 1 − uᵢ)/uᵢ = dᵢ + y·(1 + dᵢ),        S = Σ γᵢ/qᵢ = 1,  qᵢ = e^uᵢ·(uᵢ − 1) + 1

    Return y, the number of steps, and the last one's relative size. `shift` and `slope` are
    scratch.
    """
    # The weakest user alone would have about the same y.
    lone_u = guess_lemma_1(weakest_gamma)
    _, _, lone_tail = exponentials(lone_u)
    y = lone_tail / lone_u

    dy = y
    steps = 0.0
    error = math.inf
    active = needs_guess = y > 0.0

    for step in range(MAX_STEPS):
        # With weights, strong users can make S almost 1 whatever y is. The error of a guess for
        # them, and in the end rounding itself, then outweighs all that y does.
        careful = step >= QUICK_STEPS
        if any_lane(needs_guess):
            for i in range(users):
                target = mul_add(y, 1.0 + d[i], d[i])
                takes_guess = needs_guess
                if careful:
                    moved_far = magnitude(dy) * (1.0 + d[i]) > FAR_MOVE * target
                    takes_guess = needs_guess & moved_far
                u[i] = where(takes_guess, _guess_u(target), u[i])

        # Each user's equation gives Δuᵢ = shiftᵢ + slopeᵢ·Δy, which leaves one equation in Δy.
        s = s_shift = s_slope = residual = 0.0
        for i in range(users):
            exp, snr, tail = exponentials(u[i])  # eᵘ, eᵘ − 1 and eᵘ − 1 − u
            per_q = 1.0 / (snr * u[i] - tail)
            u_per_q = u[i] * per_q
            c_ratio = 1.0 + d[i]
            shift[i] = (mul_add(y, c_ratio, d[i]) * u[i] - tail) * u_per_q
            slope[i] = c_ratio * u[i] * u_per_q

            term = g[i] * per_q
            fall_per_u = term * (exp * u_per_q)  # −∂S/∂uᵢ
            s += term
            s_shift = mul_add(fall_per_u, shift[i], s_shift)
            s_slope = mul_add(fall_per_u, slope[i], s_slope)
            residual = larger(residual, magnitude(shift[i]))

        excess = 2.0 * s * (sqrt(s) - 1.0) - s_shift  # from S^(−1/2) = 1, nearly linear in y
        if careful:
            excess = where(magnitude(excess) < SETTLED_EXCESS, 0.0, excess)
        dy = larger(excess / s_slope, -LARGEST_FALL * y)

        for i in range(users):
            du = mul_add(slope[i], dy, shift[i])
            correction = mul_add(-0.4, du, 1.0)  # of second order
            u[i] = where(active, mul_add(du, correction, u[i]), u[i])
        relative_step = magnitude(dy) / y
        y = where(active, y + dy, y)  # a finished lane stands still while its neighbours go on

        error = where(active, larger(relative_step, residual), error)
        steps += where(active, 1.0, 0.0)
        active = error > LAST_STEP
        needs_guess = active & (relative_step > LONG_STEP)
        if not any_lane(active):
            break

    return y, steps, error


@inline
def _fill_frame(users: int, c_min: Lanes, y: Lanes, beta: Block, u: Block, slots: Block) -> None:
    """Fill the slots in proportion to ((1 + y)/c_min, β₁/u₁, ..., β_K/u_K), with τ₀ first."""
    has_silent_user = c_min == 0.0  # the value is 0, and as γ_min → 0 the optimum tends to τ₀ = 1
    slots[0] = where(has_silent_user, 1.0, (1.0 + y) / c_min)

    total = slots[0]
    rounding = 0.0
    for i in range(users):
        slots[i + 1] = where(has_silent_user, 0.0, beta[i] / u[i])
        total, rounding = kahan_add(total, rounding, slots[i + 1])

    scale = FRAME / total
    for i in range(users + 1):
        slots[i] *= scale
