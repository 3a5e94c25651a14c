"""NOMA: all users send at once, and only the charging time is chosen."""

import numpy as np

from wpcn.problems import OPTIMUM, Method, Problem
from wpcn.solvers.solve import max_sum


def score(problem, batch, decision):
    tau_0 = decision["tau"][:, 0] if "tau" in decision else decision["tau_0"]
    snr = batch.inputs["gamma"].sum(axis=1) * tau_0 / (1 - tau_0)
    return {"value": (1 - tau_0) * np.log2(1 + snr)}


def optimum(gamma):
    return {"tau_0": max_sum(gamma).tau[:, 0]}


NOMA = Problem(
    "noma",
    score,
    decisions=("tau", "tau_0"),
    allocators={OPTIMUM: Method(optimum, "Optimum")},
    optimum=OPTIMUM,
)
