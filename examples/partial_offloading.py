"""Each user spends the share `local` of its energy on computing, and sends with the rest."""

import numpy as np
from numpy import ndarray


def computed(gamma: ndarray, tau: ndarray, harvested_w: ndarray, local: float = 0) -> ndarray:
    sent = tau[:, 1:] * np.log2(1 + gamma * (1 - local) * tau[:, :1] / tau[:, 1:])
    chip_hz = np.cbrt(local * harvested_w * tau[:, :1] / 1e-26)
    return (2e6 * sent + chip_hz / 100).sum(axis=1) / 1e6  # 2 MHz, and 100 cycles a bit
