"""Ju and Zhang's method: bisection over R̄, with the ellipsoid method on the multipliers λ.

This is a reconstruction, made without the full text of their paper. Each step solves the weighted
sum problem with weights λ. The ellipsoid is {λ + axesᵀ·v : |v| ≤ 1}; in this factored form it
stays an ellipsoid however thin it gets.
"""

import math
from typing import NamedTuple

import numpy as np

from wpcn.numerics.elementary import LN2
from wpcn.numerics.jit import Counts, Flags, Floats, compiled, inline
from wpcn.numerics.vectors import copy, fill, lowest
from wpcn.solvers.contract import FRAME, allocator
from wpcn.solvers.exact.max_sum import first_mu, solve_weighted
from wpcn.solvers.paper.bracket import MAX_BISECTIONS, first_r_max
from wpcn.solvers.search import Search

ROUNDING = 1e-15  # no bracket is narrower than this share of its ends


class Work(NamedTuple):
    """The state of one search, and its scratch space."""

    centre: Floats  # λ
    axes: Floats
    normal: Floats  # of the next cut
    tau: Floats  # the subproblem's allocation
    rates: Floats  # and its rates, in bps/Hz
    u: Floats
    first: Floats
    second: Floats
    last_step: float  # of the subproblem's Newton method, whose error is about its square


@allocator
def ju_zhang(
    gamma: Floats,
    _: Floats,
    search: Search,
    tau: Floats,
    operations: Counts,
    updates: Counts,
    converged: Flags,
) -> None:
    users = gamma.shape[1]
    v, axes = np.empty((6, users)), np.empty((users - int(search.relative), users))
    last_step = min(1e-5, math.sqrt(max(search.tolerance, ROUNDING)) / 10)
    work = Work(v[0], axes, v[1], np.empty(users + 1), v[2], v[3], v[4], v[5], last_step)
    for n in range(len(gamma)):
        fill(work.rates, 0.0)
        r_max = first_r_max(gamma[n], search)
        if lowest(gamma[n]) == 0:  # the value is 0 whatever is done
            fill(tau[n], 0.0)
            tau[n, 0], operations[n], converged[n] = FRAME, 0, True
        elif users == 1:  # one multiplier: nothing to search for
            work.centre[0] = 1.0
            operations[n], converged[n] = _subproblem(gamma[n], work), True
            copy(work.tau, tau[n])
        elif search.relative:
            operations[n], converged[n] = _on_simplex(
                gamma[n], r_max, search.tolerance, work, tau[n]
            )
        else:
            operations[n], converged[n] = _bisect(gamma[n], r_max, search.tolerance, work, tau[n])


@compiled
def _bisect(gamma: Floats, r_max: float, eps: float, work: Work, tau: Floats) -> tuple[int, bool]:
    """The search at an absolute tolerance. Return its operations, and whether no limit was hit."""
    r_min, count, settled = 0.0, 0, True
    for _ in range(MAX_BISECTIONS):
        rate = (r_min + r_max) / 2
        feasible, operations, done = _test_rate(gamma, rate, eps, work)
        count, settled = count + operations, settled and done
        if feasible or r_min == 0:  # keep the last feasible R̄'s allocation, or else the last one
            copy(work.tau, tau)
        r_min, r_max = (rate, r_max) if feasible else (r_min, rate)
        if r_max - r_min <= eps:
            return count, settled
    return count, False


@inline
def _test_rate(gamma: Floats, rate: float, eps: float, work: Work) -> tuple[bool, int, bool]:
    """Whether `rate` counts as feasible, the operations, and whether no limit was hit."""
    users, count = len(gamma), 0
    for i in range(users):  # a ball of radius √K around λ = 1
        fill(work.axes[i], 0.0)
        work.centre[i], work.axes[i, i] = 1.0, math.sqrt(users)
    for _ in range(_max_cuts(users)):
        if _cut_off_negative(work):
            continue
        count += _subproblem(gamma, work)
        dual = 0.0
        for i in range(users):
            work.normal[i] = work.rates[i] - rate
            dual += work.centre[i] * work.normal[i]
        if dual < 0:
            return False, count, True
        if _cut(work) <= eps:
            return True, count, True
    return True, count, False


@compiled
def _on_simplex(
    gamma: Floats, r_max: float, eps: float, work: Work, tau: Floats
) -> tuple[int, bool]:
    """The search at a relative tolerance, with Σλ = 1 so that λ cannot slide to 0.

    There R̄ drops out of the cuts, and every bisection step would retrace the same ellipsoids. So
    one run serves them all: each Σλᵢ·Rᵢ lowers R_max, and each allocation raises R_min.
    """
    users, r_min, count = len(gamma), -1.0, 0
    fill(work.centre, 1 / users)
    for j in range(1, users):  # the simplex's circumscribed ball, in Helmert's basis
        length = math.sqrt((1 - 1 / users) / (j * (j + 1)))
        for i in range(users):
            work.axes[j - 1, i] = length if i < j else -j * length if i == j else 0.0
    for _ in range(_max_cuts(users)):
        if _cut_off_negative(work):
            continue
        count += _subproblem(gamma, work)
        dual = total = 0.0
        for i in range(users):
            dual, total = dual + work.centre[i] * work.rates[i], total + work.centre[i]
        r_max = min(r_max, dual / total)
        if lowest(work.rates) > r_min:
            r_min = lowest(work.rates)
            copy(work.tau, tau)
        if max(1 - r_min / r_max, ROUNDING) <= eps:
            return count, True
        for i in range(users):
            work.normal[i] = work.rates[i] - dual / total
        if not _cut(work) > 0:
            break
    return count, False


@inline
def _max_cuts(users: int) -> int:
    """Every 2K² cuts shrink the ellipsoid's mean width by e, so these take it past rounding."""
    return 400 * users**2


@compiled
def _subproblem(gamma: Floats, work: Work) -> int:
    """Maximise Σλᵢ·Rᵢ, starting from what the last allocation is worth. Return the operations."""
    users, mu = len(gamma), 0.0
    for i in range(users):
        mu += work.centre[i] * work.rates[i] * LN2
    if mu == 0:
        mu = first_mu(users, gamma, work.centre)
    steps, _ = solve_weighted(
        users, gamma, work.centre, mu, work.last_step, work.u, work.first, work.second, work.tau
    )
    for i in range(users):
        work.rates[i] = work.tau[i + 1] * work.u[i] / LN2 if work.tau[i + 1] > 0 else 0.0
    return int(steps + 1) * users


@inline
def _cut_off_negative(work: Work) -> bool:
    """If the centre violates λ > 0, cut with that constraint."""
    for i in range(len(work.centre)):
        if work.centre[i] <= 0:
            fill(work.normal, 0.0)
            work.normal[i] = -1.0
            _cut(work)
            return True
    return False


@compiled
def _cut(work: Work) -> float:
    """Keep the half where normal·λ falls. Return √(sᵀPs), for s the normal, from before the cut."""
    axes, direction, step = work.axes, work.first, work.second
    size, users = axes.shape
    fill(direction, 0.0)
    for i in range(users):
        for j in range(size):
            direction[j] += axes[j, i] * work.normal[i]
    width = 0.0
    for j in range(size):
        width += direction[j] ** 2
    width = math.sqrt(width)
    if not width > 0:
        return 0.0

    fill(step, 0.0)
    for j in range(size):
        direction[j] /= width
        along = direction[j]
        for i in range(users):
            step[i] += along * axes[j, i]
    grow = size / math.sqrt(size**2 - 1) if size > 1 else 1.0  # across the cut; an interval halves
    shrink = grow - size / (size + 1)
    for j in range(size):
        along = shrink * direction[j]
        for i in range(users):
            axes[j, i] = grow * axes[j, i] - along * step[i]
    for i in range(users):
        work.centre[i] -= step[i] / (size + 1)
    return width
