"""This is our reconstruction of Ju and Zhang's method: bisection over R̄, and ellipsoids over λ.

We know their "Throughput Maximization in Wireless Powered Communication Networks" only from a third
party's notes. Step numbers are those of the algorithm's table in these notes. The inner solver, the
start, the inner stop and the output are ours, as docs/explanation/paper-methods.md explains.

Each step solves the weighted sum problem with weights λ. The ellipsoid is {λ + axesᵀ·v : |v| ≤ 1}.
In this factored form it stays an ellipsoid however thin it gets.
"""

import math
from typing import NamedTuple

import numpy as np

from wpcn.numerics.elementary import LN2
from wpcn.numerics.jit import Counts, Flags, Floats, compiled, inline
from wpcn.numerics.vectors import copy, fill, lowest
from wpcn.solvers.contract import FRAME, allocator
from wpcn.solvers.exact.max_sum import solve_weighted, weighted_sum_lower_bound
from wpcn.solvers.paper.bracket import first_r_max
from wpcn.solvers.paper.plain_subproblem import bisect_weighted
from wpcn.solvers.search import Search

ROUNDING = 1e-15  # no bracket is narrower than this share of its ends
MAX_BISECTIONS = 200  # over R̄, as many as Algorithm 1 gets by default
RELATIVE_SHARE = 1 / 10  # of a relative tolerance, for the plain subproblem
MAX_LAST_NEWTON_STEP = 1e-5  # however loose the tolerance is


class Work(NamedTuple):
    """The state of one search, and its scratch space."""

    centre: Floats  # of the ellipsoid: the multipliers λ
    axes: Floats  # of the ellipsoid, one in each row
    normal: Floats  # of the next cut
    tau: Floats  # the subproblem's allocation
    rates: Floats  # the subproblem's rates, in bps/Hz
    u: Floats  # the subproblem's ln(1 + SNR) for each user
    scratch_1: Floats  # Newton's method and the cut both overwrite these two
    scratch_2: Floats
    updates: Counts  # one number: the entries of `axes` that the cuts have rewritten
    plain_subproblem: bool  # whether the subproblem is solved by bisection
    accuracy: float  # of the subproblem: the width of a bracket, or Newton's last step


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
    """Maximise the lowest rate of each row of `gamma` by the ellipsoid method, without weights.

    It fills `tau` with the charging time τ₀ and then the users' slots. `operations` counts the work
    in the weighted sum subproblems, and `updates` the entries of the ellipsoid that were rewritten.
    """
    users = gamma.shape[1]
    dimensions = users - 1 if search.relative else users  # Σλ = 1 takes one away
    vectors = np.empty((6, users))
    work = Work(
        centre=vectors[0],
        axes=np.empty((dimensions, users)),
        normal=vectors[1],
        tau=np.empty(users + 1),
        rates=vectors[2],
        u=vectors[3],
        scratch_1=vectors[4],
        scratch_2=vectors[5],
        updates=np.empty(1, np.int64),
        plain_subproblem=search.plain_subproblem,
        accuracy=_subproblem_accuracy(search),
    )

    for n in range(len(gamma)):
        fill(work.rates, 0.0)
        work.updates[0] = 0
        r_max = first_r_max(gamma[n], search)

        if lowest(gamma[n]) == 0:  # the value is 0 whatever is done
            fill(tau[n], 0.0)
            tau[n, 0] = FRAME
            operations[n] = 0
            converged[n] = True
        elif users == 1:  # one multiplier: nothing to search for
            work.centre[0] = 1.0
            operations[n] = _solve_subproblem(gamma[n], work)
            converged[n] = True
            copy(work.tau, tau[n])
        elif search.relative:
            operations[n], converged[n] = _search_on_simplex(
                gamma[n], r_max, search.tolerance, work, tau[n]
            )
        else:
            operations[n], converged[n] = _bisect_common_rate(gamma[n], r_max, search, work, tau[n])
        updates[n] = work.updates[0]


@inline
def _subproblem_accuracy(search: Search) -> float:
    """Return where the subproblem stops: at this relative bracket, or this size of Newton step."""
    if not search.plain_subproblem:
        # Newton's error is about the square of its last step.
        last_step = math.sqrt(max(search.tolerance, ROUNDING)) / 10
        return min(MAX_LAST_NEWTON_STEP, last_step)
    if search.relative:
        return search.tolerance * RELATIVE_SHARE
    return search.tolerance


@compiled
def _bisect_common_rate(
    gamma: Floats, r_max: float, search: Search, work: Work, tau: Floats
) -> tuple[int, bool]:
    """Bisect the rate R̄ that all users share to an absolute tolerance, and fill `tau`.

    Return the count of operations, and whether no limit was hit.
    """
    r_min = 0.0
    best_rate = -1.0  # below any rate, until the first allocation
    total_operations = 0
    all_converged = True

    for _ in range(MAX_BISECTIONS):
        rate = (r_min + r_max) / 2  # step 1
        feasible, best_rate, operations, test_converged = _test_rate(
            gamma, rate, best_rate, search, work, tau
        )
        total_operations += operations
        all_converged = all_converged and test_converged

        if not search.best_allocation and (feasible or r_min == 0):
            copy(work.tau, tau)  # the last feasible R̄'s allocation, or else the last one
        if feasible:
            r_min = rate  # step 6
        else:
            r_max = rate  # step 5

        # After an infeasible R̄, step 5 jumps back to step 1, past the stopping test.
        may_stop = feasible or search.stop_on_bracket
        if may_stop and r_max - r_min <= search.tolerance:
            return total_operations, all_converged
    return total_operations, False


@inline
def _test_rate(
    gamma: Floats, rate: float, best_rate: float, search: Search, work: Work, tau: Floats
) -> tuple[bool, float, int, bool]:
    """Test whether all users can reach `rate`, by searching for multipliers λ that disprove it.

    The rate counts as feasible if the ellipsoid of λ gets thin before such a proof appears. Where
    the best allocation so far is wanted, `tau` holds it, and `best_rate` is its lowest rate.

    Return the verdict, the new `best_rate`, the count of operations, and whether no limit was hit.
    """
    users = len(gamma)
    for i in range(users):  # step 2: a ball of radius √K around λ = 1
        work.centre[i] = 1.0
        fill(work.axes[i], 0.0)
        work.axes[i, i] = math.sqrt(users)

    operations = 0
    for _ in range(_max_cuts(users)):
        if _cut_off_negative(work):
            continue
        operations += _solve_subproblem(gamma, work)  # step 3
        if search.best_allocation and lowest(work.rates) > best_rate:
            best_rate = lowest(work.rates)
            copy(work.tau, tau)

        dual = 0.0  # step 4; it is their −G(λ)
        for i in range(users):
            work.normal[i] = work.rates[i] - rate
            dual += work.centre[i] * work.normal[i]
        if dual < 0:  # step 5
            return False, best_rate, operations, True

        width = _cut(work)
        if width <= search.tolerance:
            return True, best_rate, operations, True
    return True, best_rate, operations, False


@compiled
def _search_on_simplex(
    gamma: Floats, r_max: float, rtol: float, work: Work, tau: Floats
) -> tuple[int, bool]:
    """Maximise the lowest rate to a relative tolerance, by one run of ellipsoids over λ.

    It keeps Σλ = 1, so that λ cannot slide to 0. There the common rate R̄ drops out of the cuts,
    and every bisection step would retrace the same ellipsoids. So one run serves them all: each
    Σλᵢ·Rᵢ lowers R_max, and each allocation raises R_min.

    `tau` receives the best allocation. Return the count of operations, and whether `rtol` was met.
    """
    users = len(gamma)
    _enclose_simplex(work)
    r_min = -1.0  # below any rate, until the first allocation
    operations = 0

    for _ in range(_max_cuts(users)):
        if _cut_off_negative(work):
            continue
        operations += _solve_subproblem(gamma, work)

        weighted_sum = 0.0
        sum_of_weights = 0.0
        for i in range(users):
            weighted_sum += work.centre[i] * work.rates[i]
            sum_of_weights += work.centre[i]
        mean_rate = weighted_sum / sum_of_weights

        r_max = min(r_max, mean_rate)
        if lowest(work.rates) > r_min:
            r_min = lowest(work.rates)
            copy(work.tau, tau)
        duality_gap = max(1 - r_min / r_max, ROUNDING)
        if duality_gap <= rtol:
            return operations, True

        for i in range(users):
            work.normal[i] = work.rates[i] - mean_rate
        width = _cut(work)
        if not width > 0:
            break
    return operations, False


@inline
def _enclose_simplex(work: Work) -> None:
    """Set the ellipsoid to the ball that circumscribes the simplex λ ≥ 0, Σλ = 1.

    Its axes follow Helmert's basis, whose j-th vector is j ones, then −j, then zeros.
    """
    users = len(work.centre)
    fill(work.centre, 1 / users)
    for j in range(1, users):
        scale = math.sqrt((1 - 1 / users) / (j * (j + 1)))
        axis = work.axes[j - 1]
        fill(axis, 0.0)
        for i in range(j):
            axis[i] = scale
        axis[j] = -j * scale


@inline
def _max_cuts(users: int) -> int:
    """Return enough cuts to shrink the ellipsoid past rounding.

    Every 2K² cuts shrink its mean width by a factor of e.
    """
    return 400 * users**2


@compiled
def _solve_subproblem(gamma: Floats, work: Work) -> int:
    """Maximise Σλᵢ·Rᵢ for the λ at the ellipsoid's centre, and return the count of operations.

    The solution goes into `work.tau`, `work.u` and `work.rates`.
    """
    if work.plain_subproblem:
        operations = bisect_weighted(gamma, work.centre, work.accuracy, work.u, work.tau)
    else:
        operations = _solve_by_newton(gamma, work)

    for i in range(len(gamma)):
        slot = work.tau[i + 1]
        work.rates[i] = slot * work.u[i] / LN2 if slot > 0 else 0.0
    return operations


@inline
def _solve_by_newton(gamma: Floats, work: Work) -> int:
    """Maximise μ = Σλᵢ·Rᵢ with our exact solver, and return the count of operations.

    It starts from what the last allocation is worth under the new λ, if there is one.
    """
    users = len(gamma)
    mu = 0.0
    for i in range(users):
        mu += work.centre[i] * work.rates[i] * LN2
    if mu == 0:
        mu = weighted_sum_lower_bound(users, gamma, work.centre)

    steps, _ = solve_weighted(
        users,
        gamma,
        work.centre,
        mu,
        work.accuracy,
        work.u,
        work.scratch_1,
        work.scratch_2,
        work.tau,
    )
    return int(steps + 1) * users


@inline
def _cut_off_negative(work: Work) -> bool:
    """Cut the ellipsoid with the first constraint λᵢ > 0 that its centre violates.

    Return whether there was one.
    """
    for i in range(len(work.centre)):
        if work.centre[i] <= 0:
            fill(work.normal, 0.0)
            work.normal[i] = -1.0
            _cut(work)
            return True
    return False


@compiled
def _cut(work: Work) -> float:
    """Replace the ellipsoid by the smallest one around the half in which normal·λ falls.

    Return the old ellipsoid's width along the normal s, which is √(sᵀPs) for P = axesᵀ·axes. If it
    has no width there, nothing changes.
    """
    axes = work.axes
    dimensions, users = axes.shape

    direction = work.scratch_1  # the normal, in the coordinates that make the ellipsoid a ball
    fill(direction, 0.0)
    for i in range(users):
        for j in range(dimensions):
            direction[j] += axes[j, i] * work.normal[i]
    squared_width = 0.0
    for j in range(dimensions):
        squared_width += direction[j] ** 2
    width = math.sqrt(squared_width)
    if not width > 0:
        return 0.0

    to_edge = work.scratch_2  # from the centre to the point where normal·λ is highest
    fill(to_edge, 0.0)
    for j in range(dimensions):
        direction[j] /= width
        component = direction[j]
        for i in range(users):
            to_edge[i] += component * axes[j, i]

    # The ellipsoid grows across the normal, and shrinks along it. An interval only halves.
    growth = dimensions / math.sqrt(dimensions**2 - 1) if dimensions > 1 else 1.0
    shrinkage = growth - dimensions / (dimensions + 1)
    for j in range(dimensions):
        axis_shrinkage = shrinkage * direction[j]
        for i in range(users):
            axes[j, i] = growth * axes[j, i] - axis_shrinkage * to_edge[i]
    for i in range(users):
        work.centre[i] -= to_edge[i] / (dimensions + 1)

    work.updates[0] += dimensions * users
    return width
