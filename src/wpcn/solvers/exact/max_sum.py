"""The sum-throughput problem, solved to rounding error on vector lanes.

Lemma 1: with A = Σγᵢ, all users share one u = ln(1 + SNR), the root of e^u·(u − 1) + 1 = A.
Then τ is proportional to (SNR, γ₁, ..., γ_K).

With weights w, each user has their own uᵢ, and one more unknown μ is the value in nats:

    uᵢ + e^(−uᵢ) − 1 = μ/wᵢ        for each user
    E = Σ wᵢγᵢ·e^(−uᵢ) = μ

Then τ is proportional to (1, γ₁/SNR₁, ..., γ_K/SNR_K). docs/explanation/solvers.md derives both.
"""

import math

from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import exponentials, kahan_add, log1p, polynomial, rough_log1p
from wpcn.numerics.jit import Counts, Flags, Floats, inline
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    larger,
    magnitude,
    mul_add,
    smaller,
    sqrt,
    where,
)
from wpcn.solvers.contract import FRAME, allocator
from wpcn.solvers.search import Search

LEMMA_1_STEPS = 5  # Newton's method takes the guess, which is within 10%, to rounding in four
MAX_STEPS = 100
LAST_STEP = 1e-8  # convergence is quadratic: after a step this small, only rounding is left
LONG_STEP = 0.5  # after a larger relative step, a new guess of u beats the tangent
LARGEST_FALL = 0.9  # the share of an unknown that one step may take away, so it stays positive
SMALLEST_RATIO = 1e-9  # a floor on E/μ, which keeps its logarithm finite
STARVED_U = 600.0  # beyond it, a user's slot is too short for a float
SHORTEST_SLOT = 1e-300  # nearer to underflow, too few digits show a slot's SNR to the certificate


@allocator
def lemma_1(
    gamma: Floats,
    _weights: Floats,
    _search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    """Fill `tau` with the allocation of the largest sum throughput, by the paper's Lemma 1.

    All users share one SNR, and τ is proportional to (SNR, γ₁, ..., γ_K).
    """
    users = gamma.shape[1]
    g = new_block(users)
    slots = new_block(users + 1)

    for start in range(0, len(gamma), WIDTH):
        load(g, gamma, start)
        gamma_sum = rounding = 0.0
        for i in range(users):
            gamma_sum, rounding = kahan_add(gamma_sum, rounding, g[i])

        u = solve_lemma_1(where(gamma_sum > 0.0, gamma_sum, 1.0))
        _, snr, _ = exponentials(u)

        scale = FRAME / (gamma_sum + snr)
        slots[0] = snr * scale
        for i in range(users):
            slots[i + 1] = g[i] * scale
        store(slots, tau, start)

    operations[:] = LEMMA_1_STEPS
    converged[:] = True


@inline
def guess_lemma_1(gamma_sum: Lanes) -> Lanes:
    """Roughly solve eᵘ·(u − 1) + 1 = A for u = ln(1 + SNR), where A is `gamma_sum`.

    The SNR tends to √(2A) + A/3 for a small A, and to A/(u − 1) for a large one.
    """
    divisor = larger(3.0, 0.9 * rough_log1p(gamma_sum))
    snr = sqrt(2.0 * gamma_sum) + gamma_sum / divisor
    return rough_log1p(snr)


@inline
def solve_lemma_1(gamma_sum: Lanes) -> Lanes:
    """Solve eᵘ·(u − 1) + 1 = Σγᵢ for u = ln(1 + SNR), by Newton's method."""
    u = guess_lemma_1(gamma_sum)
    for _ in range(LEMMA_1_STEPS):
        exp, snr, tail = exponentials(u)  # eᵘ, eᵘ − 1 and eᵘ − 1 − u
        u -= (snr * u - tail - gamma_sum) / (u * exp)
    return u


@allocator
def weighted_lemma_1(
    gamma: Floats,
    weights: Floats,
    _search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    """Fill `tau` with the allocation of the largest weighted sum of throughputs."""
    users = gamma.shape[1]
    g = new_block(users)
    w = new_block(users)
    u = new_block(users)
    shift = new_block(users)
    slope = new_block(users)
    slots = new_block(users + 1)
    report = new_block(2)

    for start in range(0, len(gamma), WIDTH):
        load(g, gamma, start)
        load(w, weights, start)
        drop_weightless(users, g, w)

        mu = weighted_sum_lower_bound(users, g, w)
        steps, error = solve_weighted(users, g, w, mu, LAST_STEP, u, shift, slope, slots)

        store(slots, tau, start)
        report[0] = (steps + 1.0) * float(users)
        store_row(report, 0, operations, start)
        report[1] = where(error < LAST_STEP, 1.0, 0.0)
        store_row(report, 1, converged, start)


@inline
def drop_weightless(users: int, g: Block, w: Block) -> None:
    """Give each user of weight 0 a γ of 0 and a weight of 1 instead.

    They are worth the same, and nothing then divides by 0.
    """
    for i in range(users):
        has_weight = w[i] > 0.0
        g[i] = where(has_weight, g[i], 0.0)
        w[i] = where(has_weight, w[i], 1.0)


@inline
def weighted_sum_lower_bound(users: int, g: Block, w: Block) -> Lanes:
    """Return a lower bound on μ, the best weighted sum in nats, for the γ in `g` and weights `w`.

    It is the weighted sum that Lemma 1's allocation reaches, which ignores the weights.
    """
    gamma_sum = weighted_gamma_sum = 0.0
    for i in range(users):
        gamma_sum += g[i]
        weighted_gamma_sum = mul_add(w[i], g[i], weighted_gamma_sum)

    exp_minus_u, _, _ = exponentials(0.0 - solve_lemma_1(gamma_sum))
    return where(gamma_sum > 0.0, weighted_gamma_sum * exp_minus_u, 0.0)


@inline
def guess_u(b: Lanes) -> Lanes:
    """Roughly solve u + e⁻ᵘ − 1 = b, as u = b + SNR/(1 + SNR) with a series for SNR = eᵘ − 1."""
    root = sqrt(2.0 * smaller(b, STARVED_U))
    snr = root * polynomial(root, (1 / 3, 1 / 3, 2 / 3, 1.0))
    return b + snr / (1.0 + snr)


@inline
def solve_weighted(
    users: int,
    g: Block,
    w: Block,
    mu: Lanes,
    last_step: float,
    u: Block,
    shift: Block,
    slope: Block,
    slots: Block,
) -> tuple[Lanes, Lanes]:
    """Fill u = ln(1 + SNR) and the slots of the best weighted sum, for the γ in `g`.

    Return the number of steps and the last one's relative size. `mu` is a lower bound on that sum,
    μ. `shift` and `slope` are scratch. Newton's method runs on all unknowns at once, and solves

        uᵢ + e^(−uᵢ) − 1 = μ/wᵢ,        E = Σ wᵢγᵢ·e^(−uᵢ) = μ

    ln(E/μ) is convex and falls with μ, so the steps rise to its root. The ellipsoid method calls
    this too, on plain floats.
    """
    steps = 0.0
    error = where(mu > 0.0, math.inf, 0.0)  # μ = 0: every γ is 0
    active = needs_guess = mu > 0.0
    for i in range(users):
        u[i] = STARVED_U  # which stays where every γ is 0, and so no step is taken

    for _ in range(MAX_STEPS):
        if any_lane(needs_guess):
            for i in range(users):
                u[i] = where(needs_guess, guess_u(mu / w[i]), u[i])

        # Each user's equation gives Δuᵢ = shiftᵢ + slopeᵢ·Δμ, which leaves one equation in Δμ.
        e = e_shift = e_slope = residual = 0.0
        for i in range(users):
            capped_u = smaller(u[i], STARVED_U)
            exp, exp_minus_1, b = exponentials(0.0 - capped_u)
            slope[i] = -1.0 / (w[i] * exp_minus_1)
            shift[i] = (mu - w[i] * (b + (u[i] - capped_u))) * slope[i]

            term = w[i] * g[i] * exp
            e += term
            e_shift = mul_add(term, shift[i], e_shift)
            e_slope = mul_add(term, slope[i], e_slope)

            relative_shift = magnitude(shift[i] * w[i] * slope[i])  # to u, where u is small
            residual = larger(residual, where(u[i] > capped_u, 0.0, relative_shift))

        log_ratio = log1p(larger(e / mu, SMALLEST_RATIO) - 1.0)
        newton_step = (e * log_ratio - e_shift) / (e_slope + e / mu)
        d_mu = larger(newton_step, -LARGEST_FALL * mu)

        for i in range(users):
            u[i] = where(active, u[i] + mul_add(slope[i], d_mu, shift[i]), u[i])
        relative_step = magnitude(d_mu) / mu
        mu = where(active, mu + d_mu, mu)

        error = where(active, larger(relative_step, residual), error)
        steps += where(active, 1.0, 0.0)
        active = error > last_step
        needs_guess = active & (relative_step > LONG_STEP)
        if not any_lane(active):
            break

    fill_frame(users, g, u, slots)
    return steps, error


@inline
def fill_frame(users: int, g: Block, u: Block, slots: Block) -> None:
    """Fill the slots in proportion to (1, γ₁/SNR₁, ..., γ_K/SNR_K), where SNRᵢ = e^uᵢ − 1."""
    total = 1.0
    rounding = 0.0
    for i in range(users):
        _, snr, _ = exponentials(smaller(u[i], STARVED_U))
        slots[i + 1] = where(u[i] < STARVED_U, g[i] / snr, 0.0)
        total, rounding = kahan_add(total, rounding, slots[i + 1])

    slots[0] = FRAME / total
    for i in range(users):
        slot = slots[i + 1] * slots[0]
        slots[i + 1] = where(slot > SHORTEST_SLOT, slot, 0.0)
