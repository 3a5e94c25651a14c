"""The ellipsoid method's weighted sum problem, by nested bisection on its optimality conditions.

With uᵢ = ln(1 + SNRᵢ), weights λ and the value μ in nats:

    uᵢ + e^(−uᵢ) − 1 = μ/λᵢ        for each user: the inner bisections
    Σ λᵢγᵢ·e^(−uᵢ) = μ             the outer one

Then τ is proportional to (1, γ₁/SNR₁, ..., γ_K/SNR_K).
docs/explanation/paper-methods.md explains the stop.
"""

import math

from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import Floats, compiled, inline
from wpcn.solvers.contract import fit_into_frame
from wpcn.solvers.exact.max_sum import STARVED_U

SMALL_U = 0.01  # up to here, u + e⁻ᵘ − 1 cancels too much to be computed as it is written


@compiled
def bisect_weighted(gamma: Floats, weights: Floats, share: float, u: Floats, tau: Floats) -> int:
    """Maximise the weighted sum rate μ by nested bisection, and return the count of operations.

    It fills `u` with each user's ln(1 + SNR), and `tau` with the allocation. The brackets on μ and
    on each SNR end at a relative width of `share`.
    """
    users = len(gamma)
    low = 0.0
    high = 0.0
    for i in range(users):  # no user gets more than ln(1 + γ)
        high += weights[i] * math.log1p(gamma[i])
    operations = users

    while True:
        mu = (low + high) / 2
        charging_worth = 0.0  # Σλᵢγᵢ·e^(−uᵢ), which equals μ at the optimum
        for i in range(users):
            u[i], steps = _bisect_u(mu / weights[i], share)
            charging_worth += weights[i] * gamma[i] * math.exp(-u[i])
            operations += steps + 1

        can_halve = low < mu < high
        if high - low <= share * low or not can_halve:
            break
        if charging_worth > mu:
            low = mu
        else:
            high = mu

    tau[0] = 1.0
    for i in range(users):
        tau[i + 1] = gamma[i] / math.expm1(u[i]) if u[i] < STARVED_U else 0.0
    fit_into_frame(tau)
    return operations + users


@inline
def _bisect_u(level: float, snr_rtol: float) -> tuple[float, int]:
    """Solve u + e⁻ᵘ − 1 = `level` for u = ln(1 + SNR). Return u and the number of steps.

    Bisecting u and not the SNR gives a bracket of width 1, however many decades the SNR spans.
    """
    low = level
    high = level + 1
    steps = 0
    while True:
        u = (low + high) / 2
        # A change du moves the SNR by at most du·(1 + u)/u of itself.
        is_accurate = (high - low) * (1 + low) <= snr_rtol * low
        can_halve = low < u < high
        if is_accurate or not can_halve:
            return u, steps

        if u > SMALL_U:
            left_side = u + math.exp(-u) - 1  # the faster form
        else:
            _, _, left_side = exponentials(-u)
        if left_side < level:
            low = u
        else:
            high = u
        steps += 1
