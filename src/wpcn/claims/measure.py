"""Measurements for the paper's lemmas, on the cached channels. `theory` judges them."""


import numpy as np
import pandas as pd
from scipy.optimize.elementwise import find_root

from wpcn.numerics.elementary import LN2
from wpcn.numerics.jit import VECTOR, Floats, kernel
from wpcn.solvers.paper.fixed_point import lemma_2_step
from wpcn.solvers.solve import max_min, max_sum

GRID = np.linspace(0.1, 0.9, 9)  # of τ₀; g is 0 at both ends
# Trial rates, as shares of γτ₀/ln 2, the rate that an endless slot would reach.
BELOW_LIMIT, FROM_LIMIT = (0.1, 0.5, 0.9, 0.99), (1.0, 1.01)
ITERATIONS = 5000


def measure(gamma: Floats) -> pd.DataFrame:
    """A row for each draw."""
    return pd.DataFrame(
        {"users": gamma.shape[1]} | _sum_problem(gamma) | _concavity(gamma) | _fixed_point(gamma)
    )


def _sum_problem(gamma: Floats) -> dict[str, Floats]:
    lemma, golden = max_sum(gamma), max_sum(gamma, method="golden_section", rtol=1e-10)
    snr, per_gamma = gamma * lemma.tau[:, :1] / lemma.tau[:, 1:], lemma.tau[:, 1:] / gamma
    return {
        "value_difference": np.abs(golden.value / lemma.value - 1),
        "tau_difference": np.abs(golden.tau - lemma.tau).max(axis=1),
        "sum_gap": lemma.gap,
        "snr_spread": np.ptp(snr, axis=1) / snr.max(axis=1),
        "slot_spread": np.ptp(per_gamma, axis=1) / per_gamma.max(axis=1),
    }


def _concavity(gamma: Floats) -> dict[str, Floats]:
    inner = common_rate(np.repeat(gamma, len(GRID), axis=0), np.tile(GRID, len(gamma)))
    g = np.pad(inner.reshape(len(gamma), -1), [(0, 0), (1, 1)])
    return {"second_difference": np.diff(g, 2).max(axis=1) / g.max(axis=1)}


def common_rate(gamma: Floats, tau_0: Floats) -> Floats:
    """g(τ₀) in nats for each row, by SciPy's root finder and none of our solvers.

    The unknown is the weakest user's slot. The others' slots for the same rate must fill the frame.
    """
    energy = np.sort(gamma, axis=1) * tau_0[:, None]

    def rate(slot: Floats, energy: Floats) -> Floats:
        return slot * np.log1p(energy / slot)

    def overrun(slot: Floats, row: np.ndarray) -> Floats:
        longest = slot[:, None]
        target = rate(longest, energy[row, :1])
        others = find_root(
            lambda slot, energy, target: rate(slot, energy) / target - 1,
            (target / 1e3, 2 * longest),
            args=(energy[row, 1:], target),
            tolerances={"fatol": 1e-15},
        )
        # Where a rate is flat to rounding, any slot up to the weakest user's serves.
        slots = np.where(others.success, np.minimum(others.x, longest), longest)
        return slot + slots.sum(axis=1) - (1 - tau_0[row])

    bracket, rows = ((1 - tau_0) / (2 * gamma.shape[1]), 1.0), np.arange(len(gamma))
    found = find_root(overrun, bracket, args=(rows,), tolerances={"fatol": 1e-15})
    return rate(found.x, energy[:, 0])


def _fixed_point(gamma: Floats) -> dict[str, Floats]:
    """Lemma 2's iteration for the weakest user, at the optimal τ₀."""
    best = max_min(gamma)
    weakest = np.arange(len(gamma)), gamma.argmin(axis=1)
    energy = gamma[weakest] * best.tau[:, 0]

    def iterate(share: float, start: Floats, steps: int = ITERATIONS) -> Floats:
        slots = start.copy()
        iterate_lemma_2.run(energy, share * energy / LN2, slots, float(steps))
        return slots

    disagreement, factor_error = [], []
    for share in BELOW_LIMIT:
        slot, from_above = iterate(share, 1e-3 * energy), iterate(share, 1e3 * energy)
        residual = slot * np.log1p(energy / slot) / (share * energy) - 1
        disagreement.append(np.maximum(np.abs(from_above / slot - 1), np.abs(residual)))
        factor = (iterate(share, slot * (1 + 1e-6), 1) / slot - 1) / 1e-6
        factor_error.append(np.abs(factor - _contraction(energy / slot)))
    growth = [iterate(s, energy) / iterate(s, energy, ITERATIONS // 2) for s in FROM_LIMIT]
    return {
        "fixed_point_error": np.max(disagreement, axis=0),
        "factor_error": np.max(factor_error, axis=0),
        "growth_past_limit": np.min(growth, axis=0),
        "factor_at_optimum": _contraction(energy / best.tau[:, 1:][weakest]),
    }


def _contraction(z: Floats) -> Floats:
    return z / ((1 + z) * np.log1p(z))


@kernel(VECTOR, VECTOR, VECTOR, VECTOR.dtype)
def iterate_lemma_2(energy: Floats, rate: Floats, slots: Floats, steps: float) -> None:
    for _ in range(int(steps)):
        for n in range(len(slots)):
            slots[n] = lemma_2_step(energy[n], rate[n], slots[n])
