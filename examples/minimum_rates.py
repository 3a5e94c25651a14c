"""The sum rate, if every user gets a minimum rate, for minimum_rates.yaml."""

import numpy as np
from numpy import ndarray

import wpcn


def total(rates: ndarray) -> dict:
    return {"value": rates.sum(axis=1), "rates": rates}


def sum_rate(rates: ndarray, minimum_bps_hz: float) -> dict:
    """The minimum as a penalty. Prefer `total` with a constraint, which allows for rounding."""
    feasible = rates.min(axis=1) >= minimum_bps_hz
    return {"value": np.where(feasible, rates.sum(axis=1), 0), "feasible": feasible}


def blend(gamma: ndarray, minimum_bps_hz: float) -> ndarray:
    """As much of the sum optimum as the fair one can spare. Rates are concave, so this is safe."""
    fair, greedy = wpcn.max_min(gamma), wpcn.max_sum(gamma)
    spare = fair.value - minimum_bps_hz - 1e-9
    share = (spare / (fair.value - greedy.rates.min(axis=1)).clip(min=1e-12)).clip(0, 1)[:, None]
    return share * greedy.tau + (1 - share) * fair.tau
