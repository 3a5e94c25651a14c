"""Climbing by SLSQP, and our own test of where it ends.

A problem is a function from points to columns. The value is the least of the first `terms`
columns. The others are slacks: how far inside each bound a point is, as a share of that bound.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, nnls

from wpcn.numerics.jit import Flags, Floats
from wpcn.solvers.numerical.coordinates import Space

STEP = 1e-5  # of central differences, relative
RESIDUAL = 1e-4  # the most that the first-order conditions may leave. A loss goes as its square.
STAGES, ITERATIONS, FTOL = 6, 300, 1e-11
INSIDE = 1e-9  # the share of a bound by which an answer may break it
BAD = -1e10  # what SLSQP sees of a point without a finite score


class Program(NamedTuple):
    columns: Callable[[Floats], Floats]  # with a row of NaN for a bad point
    terms: int
    space: Space
    allowed: Floats  # how far below 0 each slack may be, by the study's rule
    unscaled: Flags  # the slacks whose bound is 0, and so gives them no size


class Answer(NamedTuple):
    feasible: bool
    value: float  # or, for an infeasible point, the least slack
    point: Floats
    converged: bool


def maximise(program: Program, starts: Floats, scored: Floats, climbs: int) -> Answer:
    """From the best `climbs` of the starts, whose columns are `scored`."""
    feasible, value = _rank(program, scored)
    best = np.lexsort([-value, ~feasible])[:climbs]
    answers = [_solve(program, starts[n], scored[n]) for n in best]
    return max(answers, key=lambda answer: answer[:2])


def _rank(program: Program, columns: Floats) -> tuple[Flags, Floats]:
    value, slacks = columns[..., : program.terms].min(axis=-1), columns[..., program.terms :]
    feasible = (slacks >= -program.allowed).all(axis=-1) & ~np.isnan(value)
    return feasible, np.fmax(
        np.where(feasible, value, slacks.min(axis=-1, initial=0) + 0 * value), -np.inf
    )


def _solve(program: Program, point: Floats, columns: Floats) -> Answer:
    if np.isnan(columns[0]):
        return Answer(False, -np.inf, point, False)
    if not _rank(program, columns)[0]:  # SLSQP would take long to find that nothing is feasible
        sizes, terms = _sizes(program, point)[1][program.terms :], program.terms
        none = np.zeros(0, bool)
        reach = Program(
            lambda points: 1 + program.columns(points)[:, terms:] / sizes,
            len(sizes),
            program.space,
            none * 0.0,
            none,
        )
        found = _climb(reach, point, enough=1.01)
        point = found.point
        if not _rank(program, program.columns(point[None])[0])[0]:
            return found._replace(feasible=False)
    return _climb(program, point)


def _climb(program: Program, point: Floats, enough: float = np.inf) -> Answer:
    """From a feasible point. Each stage starts afresh, as the scales have changed by then."""
    space, terms = program.space, program.terms
    columns, sizes, _ = _sizes(program, point)
    best, residual = Answer(True, columns[:terms].min(), point, False), np.inf
    for stage in range(STAGES):
        point = space.points(space.fractions(_slsqp(program, point, sizes, enough)))
        columns, sizes, jacobian = _sizes(program, point)
        value, gained = columns[:terms].min(), False
        inside = np.where(program.unscaled, program.allowed, INSIDE)
        if (columns[terms:] >= -inside).all() and value >= best.value - INSIDE * sizes[0]:
            if value >= enough - INSIDE:
                return Answer(True, value, point, True)
            gained = value > best.value + INSIDE * sizes[0]
            residual = _residual(program, point, columns / sizes, jacobian / sizes[:, None], sizes)
            best = Answer(True, value, point, residual <= RESIDUAL)
        if residual <= RESIDUAL / 5 or (stage > 1 and not gained):
            break
        point = space.lifted(best.point) if stage % 2 else best.point
        sizes = _sizes(program, point)[1]
    return best


def _slsqp(program: Program, start: Floats, sizes: Floats, enough: float) -> Floats:
    """With several terms it maximises one more unknown, t, which no term may fall below."""
    terms, count, units = program.terms, len(start), program.space.units(start)
    margins = np.r_[np.zeros(terms), 1e-10 * program.unscaled]  # to end inside a bound of 0

    @lru_cache(maxsize=1)
    def at(unknowns: bytes) -> tuple[Floats, Floats]:
        point = np.frombuffer(unknowns)[:count] * units
        columns, jacobian = _derivatives(program, point, units)
        if np.isnan(columns[0]):
            return np.full(len(sizes), BAD), np.zeros_like(jacobian)
        return columns / sizes - margins, np.nan_to_num(jacobian / sizes[:, None])

    z, bounds = start / units, None
    if terms > 1 or enough < np.inf:
        of_t = np.r_[np.full(terms, -1.0), np.zeros(len(sizes) - terms)]
        z, ascent = np.r_[z, at(z.tobytes())[0][:terms].min()], np.r_[np.zeros(count), -1.0]
        goal = {"fun": lambda z: -z[-1], "jac": lambda _: ascent}
        limits = {
            "fun": lambda z: at(z.tobytes())[0] + of_t * z[-1],
            "jac": lambda z: np.column_stack([at(z.tobytes())[1], of_t]),
        }
        bounds = [(None, None)] * count + [(None, enough / sizes[0])] if enough < np.inf else None
    else:
        goal = {"fun": lambda z: -at(z.tobytes())[0][0], "jac": lambda z: -at(z.tobytes())[1][0]}
        limits = {"fun": lambda z: at(z.tobytes())[0][1:], "jac": lambda z: at(z.tobytes())[1][1:]}
    found = minimize(
        x0=z,
        method="SLSQP",
        bounds=bounds,
        constraints=[{"type": "ineq", **limits}] if len(sizes) > 1 or bounds else [],
        options={"maxiter": ITERATIONS, "ftol": FTOL},
        **goal,
    )
    return found.x[:count] * units


@lru_cache
def _stencil(count: int) -> Floats:
    return np.r_[np.zeros((1, count)), np.eye(count), -np.eye(count)]


def _derivatives(program: Program, point: Floats, units: Floats) -> tuple[Floats, Floats]:
    """The columns, and their slopes in these units. One call costs little more for many rows."""
    steps, count = STEP * np.maximum(np.abs(point), 1e-4 * units), len(point)
    found = program.columns(point + _stencil(count) * steps)
    return found[0], (found[1 : count + 1] - found[count + 1 :]).T * (units / (2 * steps))


def _sizes(program: Program, point: Floats) -> tuple[Floats, Floats, Floats]:
    """The columns, a size for each, and their slopes. SLSQP's tolerances are absolute."""
    terms, count, units = program.terms, len(point), program.space.units(point)
    columns, jacobian = _derivatives(program, point, units)
    # A value may be near 0 by chance. Then its curvature gives a size: the lesser over a short and
    # a long step, since a kink inflates the first, and a penalty nearby the second.
    steps, moves = np.array([[STEP], [0.1]]), _stencil(count)[1:] * point
    around = program.columns(np.r_[point + STEP * moves, point + 0.1 * moves])
    value = columns[:terms].min()
    changes = around[:, :terms].min(axis=1).reshape(2, 2, count).sum(axis=1) - 2 * value
    size = np.fmax(abs(value), np.nansum(np.min(np.abs(changes) / steps**2, axis=0)) / 100)
    swing = np.abs(columns) + np.abs(np.nan_to_num(jacobian)) @ np.abs(point / units)
    sizes = np.r_[np.full(terms, size), np.where(program.unscaled, swing[terms:], 1)]
    return columns, np.where(sizes > 0, sizes, 1.0), jacobian


def _residual(
    program: Program, point: Floats, columns: Floats, jacobian: Floats, sizes: Floats
) -> float:
    """Of the first-order conditions. It is infinite where the value is flat, or can still rise."""
    is_term = np.arange(len(columns)) < program.terms
    if not np.isfinite(jacobian).all():
        return np.inf
    # Multipliers that cancel the slopes, sum to 1 over the terms, and vanish where there is room.
    room = (columns - is_term * columns[is_term].min()).clip(0)
    system = np.r_[jacobian.T, [is_term], [room * RESIDUAL / 1e-7]]
    wanted = np.r_[np.zeros(len(point)), 1, 0]
    multipliers, residual = nnls(system, wanted, maxiter=100 * len(columns))
    # A share of 0 has no slope in our coordinates, so see what raising it would bring.
    moved = [program.space.neighbours(point, distance) for distance in (1e-4, 1e-8)]
    changes = program.columns(np.concatenate(moved)) / sizes - columns
    is_flat = not (
        np.abs((changes + columns)[:, is_term].min(axis=1) - columns[is_term].min()) > 1e-15
    ).any()
    return np.inf if is_flat or (changes @ multipliers > 1e-7).any() else residual
