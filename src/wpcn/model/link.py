"""From power gains to γ: what a user harvests, and the SNR that it buys."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def to_gamma(channels: Mapping[str, np.ndarray], settings: Mapping[str, Any]) -> np.ndarray:
    """γ = harvested power · g/(Γσ²). `channels` holds "gamma" itself, or the gains."""
    if "gamma" in channels:
        return channels["gamma"]
    downlink = channels["downlink"]
    noise_mw = 10 ** ((settings["noise_dbm"] + settings["snr_gap_db"]) / 10)
    with np.errstate(over="ignore"):  # the solvers refuse what overflows, and name it
        received_mw = 10 ** (settings["p_max_dbm"] / 10) * downlink
        return harvested_mw(received_mw, settings) * channels.get("uplink", downlink) / noise_mw


def harvested_mw(received_mw: np.ndarray, settings: Mapping[str, Any]) -> np.ndarray:
    if settings["harvester"] == "linear":
        return settings["harvest_efficiency"] * received_mw
    # The logistic curve, shifted and scaled to start at 0. The usual form, a difference of two
    # logistic terms, cancels at the microwatts that these users receive.
    slope, midpoint_mw = settings["logistic_slope_per_mw"], settings["logistic_midpoint_mw"]
    logistic = np.exp(-np.logaddexp(0, slope * (midpoint_mw - received_mw)))
    return settings["logistic_max_mw"] * -np.expm1(-slope * received_mw) * logistic
