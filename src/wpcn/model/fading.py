"""Random channels. Realization n depends on the seed, the geometry and n alone.

Every user has a stream of uniforms for each purpose, and realization n takes its n-th number. So
chunks, more realizations and more users all extend the same draws.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

DISTANCE, DOWNLINK, UPLINK = 0, 1, 3  # a link takes two streams: magnitude, then phase


def draw_gains(settings: Mapping[str, Any], start: int, stop: int) -> dict[str, np.ndarray]:
    """Power gains of shape (stop − start, K): "downlink", and "uplink" where it differs."""
    if "distances_m" in settings:
        distance_m = np.array(settings["distances_m"], float)
    else:
        near_m, far_m = settings["distance_range_m"]
        distance_m = near_m + (far_m - near_m) * _uniforms(settings, DISTANCE, start, stop)
    mean = 10 ** (settings["reference_gain_db"] / 10) / distance_m ** settings["path_loss_exponent"]
    gains = {"downlink": mean * _fading(settings, DOWNLINK, start, stop)}
    if settings["uplink"] == "independent":
        gains["uplink"] = mean * _fading(settings, UPLINK, start, stop)
    return gains


def _fading(settings: Mapping[str, Any], stream: int, start: int, stop: int) -> np.ndarray:
    """ρ², whose mean is 1."""
    if settings["fading"] == "none":
        return np.ones((stop - start, settings["users"]))
    scattered = -np.log(_uniforms(settings, stream, start, stop))
    if settings["fading"] == "rayleigh":
        return scattered
    k_factor, phase = settings["rician_k_factor"], _uniforms(settings, stream + 1, start, stop)
    amplitude = np.sqrt(k_factor) + np.sqrt(scattered) * np.exp(2j * np.pi * phase)
    return np.abs(amplitude) ** 2 / (k_factor + 1)


def _uniforms(settings: Mapping[str, Any], stream: int, start: int, stop: int) -> np.ndarray:
    """In (0, 1), from raw bits: NumPy promises those, but not its distributions' streams."""
    uniforms = np.empty((stop - start, settings["users"]))
    for user in range(settings["users"]):
        bits = np.random.PCG64(np.random.SeedSequence(settings["seed"], spawn_key=(stream, user)))
        bits.advance(start)
        uniforms[:, user] = ((bits.random_raw(stop - start) >> 12) + 0.5) * 2.0**-52
    return uniforms
