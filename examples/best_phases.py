"""Users beside a reflecting surface, for best_phases.yaml."""

import numpy as np


def draw(rng: np.random.Generator, realizations: int, users: int, elements: int) -> dict:
    """Draw each user's direct link, and its path over each element as a multiple of that link."""

    def rayleigh(gain_db: float, *shape: int) -> np.ndarray:
        parts = rng.normal(size=(realizations, *shape, 2))
        return 10 ** (gain_db / 20) * (parts @ [1, 1j]) / np.sqrt(2)

    direct = rayleigh(-55, users)
    reflected = rayleigh(-35, 1, elements) * rayleigh(-40, users, elements)
    return {"downlink": direct, "paths": reflected / direct[:, :, None]}


def sum_rate(
    gamma: np.ndarray, tau: np.ndarray, paths: np.ndarray, reflection: float, phases: np.ndarray
) -> np.ndarray:
    """Return the sum of the rates. The surface acts on the downlink and again on the uplink."""
    amplitude = np.abs(1 + reflection * (paths * np.exp(1j * phases[:, None])).sum(axis=2))
    snr = gamma * amplitude**4 * tau[:, :1] / tau[:, 1:]
    return (tau[:, 1:] * np.log2(1 + snr)).sum(axis=1)


def random_phases(gamma: np.ndarray, elements: int, rng: np.random.Generator) -> dict:
    """Choose every phase at random."""
    return {"phases": rng.uniform(0, 2 * np.pi, (len(gamma), elements))}
