"""A battery carries energy from frame to frame. One draw is a whole episode.

Rows are never frames: they come in batches, so the numbers would depend on the chunk size.
"""

import numpy as np
from numpy import ndarray


def policy(gamma: ndarray, gain: float) -> dict:
    return {"threshold": np.full(gamma.shape, gain)}  # send once the uplink's fading is this good


def episode(gamma: ndarray, threshold: ndarray, rng: np.random.Generator, capacity: float) -> dict:
    """Half of each frame charges, and the users share the rest. Energy is in mean harvests."""
    stored, rates, users = np.zeros(gamma.shape), np.zeros(gamma.shape), gamma.shape[1]
    for _ in range(100):
        downlink, uplink = rng.exponential(size=(2, *gamma.shape))
        stored = np.minimum(stored + downlink, capacity)
        spent = stored * (uplink >= threshold)
        rates += np.log2(1 + gamma * uplink * spent * users) / (2 * users) / 100
        stored -= spent
    return {"value": rates.sum(axis=1), "rates": rates}
