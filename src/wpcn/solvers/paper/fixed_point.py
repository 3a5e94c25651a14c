"""Algorithm 1 of the paper: golden section over τ₀, around bisection over R̄, around Lemma 2.

Line and equation numbers are the paper's. With the default `Search` this is the printed text, and
each branch on a field of it is a variation. docs/explanation/paper-methods.md lists all that we
add, and why. The paper's weights are all 1. With others, user i must carry βᵢ·R̄.
"""

import math

import numpy as np

from wpcn.numerics.elementary import LN2
from wpcn.numerics.golden import FIRST_PROBE, MAX_PROBES, is_narrow, narrow, next_probe
from wpcn.numerics.jit import Counts, Flags, Floats, compiled, inline
from wpcn.numerics.vectors import copy, fill, lowest
from wpcn.solvers.contract import allocator, fit_into_frame
from wpcn.solvers.paper.bracket import first_r_max
from wpcn.solvers.search import Search

MAX_ITERATIONS = 100_000  # of Lemma 2, which slows down without limit as the SNR falls
RELATIVE_SHARE = 1 / 3  # three nested searches split a relative tolerance between them
SMALL_SNR = 0.01  # up to here, 1 + SNR would round away too many of the SNR's digits


@allocator
def algorithm_1(
    gamma: Floats,
    weights: Floats,
    search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    """Maximise the lowest weighted rate of each row of `gamma`, by the paper's Algorithm 1.

    This is its outer loop: a golden-section search for the charging time τ₀ with the highest common
    rate. It fills `tau` with τ₀ and then the users' slots. An operation is one step of Lemma 2.
    """
    users = gamma.shape[1]
    eps = search.tolerance
    if search.relative:
        eps *= RELATIVE_SHARE
    slots = np.empty(users)
    feasible_slots = np.empty(users)

    for n in range(len(gamma)):
        beta = weights[min(n, len(weights) - 1)]  # a single row serves every realization
        r_max = first_r_max(gamma[n], search) / lowest(beta)

        tau_0 = FIRST_PROBE  # line 1
        fill(slots, 1 / (users + 1))
        low = 0.0
        high = 1.0
        best_tau_0 = tau_0
        best_rate = -1.0  # below any rate, until the first probe
        total_iterations = 0
        all_converged = True

        for _probe in range(MAX_PROBES):  # line 2
            rate, iterations, rate_converged = bisect_common_rate(
                gamma[n], beta, tau_0, r_max, eps, search, slots, feasible_slots
            )
            total_iterations += iterations
            all_converged = all_converged and rate_converged

            wins_tie = tau_0 < best_tau_0 if search.smaller_wins_tie else tau_0 > best_tau_0
            better = rate > best_rate or (rate == best_rate and wins_tie)
            if better or search.last_probe:
                tau[n, 0] = tau_0
                copy(feasible_slots, tau[n, 1:])

            if best_rate >= 0:  # line 13; the first probe has nothing to be compared with
                low, best_tau_0, high = narrow(low, best_tau_0, high, tau_0, better)
            tau_0 = next_probe(low, best_tau_0, high)
            best_rate = max(rate, best_rate)
            if is_narrow(low, high, eps, search.relative):  # line 14
                break

        fit_into_frame(tau[n])  # line 12 lets the slots overshoot by ε
        operations[n] = total_iterations
        converged[n] = all_converged and is_narrow(low, high, eps, search.relative)


@compiled
def bisect_common_rate(
    gamma: Floats,
    beta: Floats,
    tau_0: float,
    r_max: float,
    eps: float,
    search: Search,
    slots: Floats,
    feasible_slots: Floats,
) -> tuple[float, int, bool]:
    """Find g(τ₀), the highest rate R̄ that all users can share after charging for a time τ₀.

    These are lines 3 to 12 of Algorithm 1. Return R̄ in bps/Hz, the iterations of Lemma 2, and
    whether no limit was hit. Lemma 2 starts from `slots` and updates them. `feasible_slots`
    receives the slots of the last feasible R̄, or the last iterate if no R̄ was feasible.
    """
    relative = search.relative
    slack = eps * (1 - tau_0) if relative else eps
    total_iterations = 0
    all_converged = True

    r_min = 0.0  # line 3
    for _ in range(search.max_bisections):  # line 4
        rate = (r_min + r_max) / 2  # line 5

        excess = tau_0 - 1  # Στᵢ − (1 − τ₀), once the slots are added
        for i in range(len(gamma)):  # line 6
            start = 1 / (len(gamma) + 1) if search.fresh_start else slots[i]
            slot, iterations = lemma_2(gamma[i] * tau_0, beta[i] * rate, start, eps, search)
            excess += slot
            slots[i] = min(slot, 1.0)  # no iteration comes back from infinity
            total_iterations += iterations
            all_converged = all_converged and iterations < MAX_ITERATIONS

        if excess > slack:  # line 7
            r_max = rate  # line 8
        else:  # line 9
            r_min = rate  # line 10
        if excess <= slack or r_min == 0:
            copy(slots, feasible_slots)

        if abs(excess) <= slack:  # line 12
            return r_min, total_iterations, all_converged
        if search.stop_on_bracket or relative:  # not in the paper
            if is_narrow(r_min, r_max, eps, relative):
                return r_min, total_iterations, all_converged
        elif not r_min < (r_min + r_max) / 2 < r_max:
            break  # the limit: no float is left to try, and inexact slots have missed line 12
    return r_min, total_iterations, False


@inline
def lemma_2(
    energy: float, rate: float, slot: float, eps: float, search: Search
) -> tuple[float, int]:
    """Find the slot in which a user with `energy` = γτ₀ carries `rate`, by iterating from `slot`.

    Return that slot and the number of iterations. The slot is infinite if the whole frame is too
    short.
    """
    tests_rate_limit = search.test_rate_limit or search.relative  # not in the paper
    if tests_rate_limit and rate * LN2 >= energy:
        return math.inf, 0

    step_tolerance = eps * search.step_factor
    for iteration in range(1, MAX_ITERATIONS + 1):
        previous = slot
        slot = lemma_2_step(energy, rate, previous)
        if not slot <= 1:  # against (15c), and for good: the iterates are monotone
            return math.inf, iteration

        # In a deep fade a small step says little about the slot's error. But the relative step is
        # exactly the relative error of the previous slot's rate, and the rate is what counts.
        allowed_step = step_tolerance * slot if search.relative else step_tolerance
        if abs(slot - previous) <= allowed_step:
            break
    return slot, iteration


@inline
def lemma_2_step(energy: float, rate: float, slot: float) -> float:
    """Return the next slot by equation (16): the time that `rate` takes at this slot's SNR."""
    snr = energy / slot
    capacity_nats = math.log(1 + snr) if snr > SMALL_SNR else math.log1p(snr)  # log is the faster
    return rate * LN2 / capacity_nats
