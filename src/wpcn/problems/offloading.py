"""Binary offloading, the problem of DROO: the weighted sum of the users' computation rates."""

from collections.abc import Callable

import numpy as np

from wpcn.errors import Refused
from wpcn.model.fading import FIRST_MODES, uniforms
from wpcn.model.limits import CERTIFIED_OFFLOAD_GAP, MAX_OFFLOAD_USERS
from wpcn.model.score import scored
from wpcn.numerics.batches import checkpoint
from wpcn.numerics.jit import Flags, Floats
from wpcn.problems import OPTIMUM, Arrays, Batch, Method, Problem
from wpcn.solvers.offload import solve

FLIPPED_VALUES = 2**19  # modes that the descent holds at once


def local_rates_of(problem: Problem, batch: Batch) -> Floats:
    constants, harvested_w = problem.parameters, batch.inputs["harvested_w"]
    local_bps = np.cbrt(harvested_w / constants["chip_coefficient"]) / constants["cycles_per_bit"]
    return local_bps * constants["overhead"] / constants["bandwidth_hz"]


def first_modes_of(_: Problem, batch: Batch) -> Flags:
    rows = range(batch.first, batch.first + len(batch.inputs["gamma"]))
    return uniforms(batch.seed, len(batch.weights), FIRST_MODES, rows) < 0.5


def score(problem: Problem, batch: Batch, decision: Arrays) -> Arrays:
    """Modes alone get their best τ. With τ alone, every user offloads."""
    gamma, local_rates = batch.inputs["gamma"], batch.inputs["local_rates"]
    if not decision.keys() & {"modes", "tau"}:
        raise Refused("returned neither 'modes' nor 'tau'. Return one of them, or both.")
    if "computation_rate_bps" in decision:
        raise Refused("returned 'computation_rate_bps', which is the name of a column. Rename it.")
    modes = _checked(decision.get("modes", np.ones(gamma.shape, bool)), gamma.shape, batch.first)
    if (tau := decision.get("tau")) is None:
        best = solve(gamma, local_rates, batch.weights, modes)
        tau, rates, value = best.tau, best.rates, best.value
    else:
        rates = np.where(modes, scored(gamma, tau)[0], local_rates * np.cbrt(tau[:, :1]))
        value = (rates * batch.weights).sum(axis=1)
    rate_bps = value * problem.parameters["bandwidth_hz"] / problem.parameters["overhead"]
    return {
        "modes": modes,
        "tau": tau,
        "rates": rates,
        "value": value,
        "computation_rate_bps": rate_bps,
    }


def _checked(modes: np.ndarray, shape: tuple[int, ...], first: int) -> Flags:
    if modes.shape != shape:
        raise Refused(f"returned modes of shape {modes.shape}. Return gamma's shape, {shape}.")
    if (bad := (modes != 0) & (modes != 1)).any():
        row, user = np.argwhere(bad)[0]
        raise Refused(
            f"returned the mode {modes[row, user]} for realization {first + row}, user {user + 1}. "
            "Return 1 or true for a user who offloads, and else 0. Round a network's output first."
        )
    return modes == 1


def optimum(gamma: Floats, local_rates: Floats, weights: Floats) -> Arrays:
    best = solve(gamma, local_rates, weights, None)
    return {"modes": best.modes, "converged": best.converged}


def all_local(gamma: Floats) -> Arrays:
    return {"modes": np.zeros(gamma.shape, bool)}


def all_offload(gamma: Floats) -> Arrays:
    return {"modes": np.ones(gamma.shape, bool)}


def coordinate_descent(
    gamma: Floats,
    local_rates: Floats,
    weights: Floats,
    first_modes: Flags,
    value_of: Callable[..., Floats] = lambda *problem: solve(*problem).value,
) -> Arrays:
    """Bi and Zhang's search: from random modes, flip the one that gains most, until none gains."""
    count, users = gamma.shape
    modes, flips, size = (
        first_modes.copy(),
        np.eye(users, dtype=bool),
        max(FLIPPED_VALUES // users**2, 1),
    )
    best = value_of(gamma, local_rates, weights, modes)
    for start in range(0, count, size):
        rows = np.arange(start, min(start + size, count))
        while len(rows):
            checkpoint()
            tried = modes[rows, None] ^ flips
            values = value_of(gamma[rows, None], local_rates[rows, None], weights, tried)
            gains = values.max(axis=1) > best[rows]
            rows, values = rows[gains], values[gains]
            best[rows] = values.max(axis=1)
            modes[rows] ^= flips[values.argmax(axis=1)]
    return {"modes": modes}


OFFLOADING = Problem(
    name="offloading",
    score=score,
    label="computation rate",
    value_label="Computation rate (bps/Hz)",
    weighted=True,
    decisions=("modes", "tau"),
    per_user="modes",
    allocators={
        "coordinate_descent": Method(coordinate_descent, "Coordinate descent"),
        "all_offload": Method(all_offload, "All offload"),
        "all_local": Method(all_local, "All local"),
        OPTIMUM: Method(optimum, "Optimum"),
    },
    optimum=OPTIMUM,
    certified_gap=CERTIFIED_OFFLOAD_GAP,
    max_users=MAX_OFFLOAD_USERS,
    inputs={"local_rates": local_rates_of, "first_modes": first_modes_of},
    # DROO's. A chip at f Hz draws its coefficient times f³ watts, and `overhead` bits are sent for
    # each bit of work.
    parameters={
        "bandwidth_hz": 2e6,
        "overhead": 1.1,
        "cycles_per_bit": 100,
        "chip_coefficient": 1e-26,
    },
    y=("computation_rate_bps",),
)
