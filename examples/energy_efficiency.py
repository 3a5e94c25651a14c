"""Bits for each joule that the access point spends. `power` is the share of P_max that it uses."""

import numpy as np
from numpy import ndarray


def efficiency(gamma: ndarray, tau: ndarray, p_max_dbm: float, power: float = 1) -> ndarray:
    energy = power * tau[:, 0]
    rates = tau[:, 1:] * np.log2(1 + gamma * energy[:, None] / tau[:, 1:])
    return rates.sum(axis=1) / (10 ** (p_max_dbm / 10 - 3) * energy + 0.1)  # 0.1 W for circuits
