"""Algorithm 1 of the paper: golden section over τ₀, around bisection over R̄, around Lemma 2.

Line numbers are the paper's. docs/reproduction.md gives our reading where it is silent.
"""

import math

import numpy as np

from wpcn.numerics.elementary import LN2
from wpcn.numerics.golden import FIRST_PROBE, MAX_PROBES, is_narrow, narrow, next_probe
from wpcn.numerics.jit import Counts, Flags, Floats, compiled, inline
from wpcn.numerics.vectors import copy, fill
from wpcn.solvers.contract import allocator, fit_into_frame
from wpcn.solvers.paper.bracket import MAX_BISECTIONS, first_r_max
from wpcn.solvers.search import Search

MAX_ITERATIONS = 100_000
RELATIVE_SHARE = 1 / 3  # three nested searches split a relative tolerance between them


@allocator
def algorithm_1(
    gamma: Floats,
    _: Floats,
    search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    users = gamma.shape[1]
    relative = search.relative
    eps = search.tolerance * (RELATIVE_SHARE if relative else 1.0)
    slots, kept = np.empty(users), np.empty(users)
    for n in range(len(gamma)):
        r_max = first_r_max(gamma[n], search)
        fill(slots, 1 / (users + 1))  # line 1
        low, best, high, best_rate = 0.0, FIRST_PROBE, 1.0, -1.0
        tau_0, count, settled = best, 0, True
        for _probe in range(MAX_PROBES):  # line 2
            rate, iterations, done = common_rate(gamma[n], tau_0, r_max, eps, relative, slots, kept)
            count, settled = count + iterations, settled and done
            # Ties come from rates below the accuracy. Those are deep fades, which want a long τ₀.
            better = rate > best_rate or (rate == best_rate and tau_0 > best)
            if best_rate >= 0:
                low, best, high = narrow(low, best, high, tau_0, better)
            if better:
                best_rate, tau[n, 0] = rate, tau_0
                copy(kept, tau[n, 1:])
            if is_narrow(low, high, eps, relative):  # line 14
                break
            tau_0 = next_probe(low, best, high)  # line 13
        fit_into_frame(tau[n])
        operations[n], converged[n] = count, settled and is_narrow(low, high, eps, relative)


@compiled
def common_rate(
    gamma: Floats,
    tau_0: float,
    r_max: float,
    eps: float,
    relative: bool,
    slots: Floats,
    kept: Floats,
) -> tuple[float, int, bool]:
    """Lines 3 to 12: g(τ₀), the iterations it took, and whether no limit was hit.

    `kept` receives the slots of the last feasible R̄, or else the last iterate.
    """
    r_min, count, settled = 0.0, 0, True  # line 3
    slack = eps * (1 - tau_0) if relative else eps
    for _ in range(MAX_BISECTIONS):  # line 4
        rate = (r_min + r_max) / 2  # line 5
        excess = tau_0 - 1
        for i in range(len(gamma)):  # line 6
            slot, iterations = lemma_2(gamma[i] * tau_0, rate, slots[i], eps, relative)
            excess += slot
            slots[i] = min(slot, 1.0)
            count, settled = count + iterations, settled and iterations < MAX_ITERATIONS
        if excess > slack:  # line 7
            r_max = rate
        else:  # line 9
            r_min = rate
        if excess <= slack or r_min == 0:
            copy(slots, kept)
        # Line 12, or the throughput accuracy: the sum of inexact slots can jump over line 12.
        if abs(excess) <= slack or r_max - r_min <= (eps * r_min if relative else eps):
            return r_min, count, settled
    return r_min, count, False


@inline
def lemma_2(
    energy: float, rate: float, slot: float, eps: float, relative: bool
) -> tuple[float, int]:
    """The slot in which `energy` = γτ₀ carries `rate`, iterated from `slot`, and the iterations.

    The slot is infinite where the frame holds none.
    """
    if rate * LN2 >= energy:  # no fixed point exists
        return math.inf, 0
    for iteration in range(1, MAX_ITERATIONS + 1):
        previous, slot = slot, lemma_2_step(energy, rate, slot)
        if slot > 1:  # the iterates are monotone, so the fixed point lies further out still
            return math.inf, iteration
        # In a deep fade a small step says little about the slot's error. But the relative step is
        # exactly the relative error of the previous slot's rate, and the rate is what counts.
        if abs(slot - previous) <= (eps * slot if relative else eps):
            break
    return slot, iteration


@inline
def lemma_2_step(energy: float, rate: float, slot: float) -> float:
    z = energy / slot
    return rate * LN2 / (math.log(1 + z) if z > 0.01 else math.log1p(z))  # log is the faster
