"""One row's linear algebra, in Numba: its step, and the update of its inverse Hessian B.

The step d maximises the least of the linearised terms, less ½·dᵀB⁻¹d, under the linearised
constraints. With c the columns and G their slopes, a row for each, its dual is

    minimise ½·λᵀGBGᵀλ + cᵀλ,

where λ ≥ 0 but for equalities, and the terms' λ sum to 1. Then d = BGᵀλ. We solve the dual by an
active set, starting from the last step's λ.
"""

import math

import numpy as np
from numba import types

from wpcn.numerics.jit import MATRIX, Counts, Flags, Floats, compiled, inline, kernel

CUBE = types.float64[:, :, ::1]
# A violated constraint gives way by this share of its violation for each unit of its λ. So the
# dual has a minimum even where the linearised constraints contradict each other.
SOFTNESS = 1e-5
RIDGE = 1e-13  # keeps the factor finite where constraints repeat one another
ROUNDING = 1e-15  # a smaller violation of a linearised constraint is none
DAMPING = 0.2  # Powell's: one update lowers the curvature along the step to this share at most


@inline
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@inline
def _multiply(symmetric: Floats, vector: Floats, product: Floats) -> None:
    """Fill `product` with a symmetric matrix times a vector, in an order that vectorises."""
    n = len(vector)
    for i in range(n):
        product[i] = 0.0
    for j in range(n):
        weight = vector[j]
        for i in range(n):
            product[i] += weight * symmetric[j, i]


@inline
def _combine(rows: Floats, weights: Floats, total: Floats) -> None:
    """Fill `total` with the weighted sum of the rows."""
    for i in range(len(total)):
        total[i] = 0.0
    for j in range(len(weights)):
        weight = weights[j]
        if weight != 0.0:
            for i in range(len(total)):
                total[i] += weight * rows[j, i]


@inline
def _softness(j: int, c: Floats, terms: int, is_equality: Flags) -> float:
    is_violated = j >= terms and (is_equality[j - terms] or c[j] < 0.0)
    return SOFTNESS * abs(c[j]) if is_violated else 0.0


@compiled
def _extend_factor(
    a: int, active: Counts, g: Floats, bg: Floats, softness: float, terms: int, factor: Floats
) -> None:
    """Add row `a` to the Cholesky factor of GBGᵀ over the active columns.

    Each entry between two terms is raised by 1. That changes nothing while their λ sum to 1, and
    keeps the matrix regular at the optimum, where their slopes cancel.
    """
    j = active[a]
    for b in range(a + 1):
        entry = _dot(g[active[b]], bg[j], g.shape[1])
        if j < terms and active[b] < terms:
            entry += 1.0
        remainder = entry - _dot(factor[a], factor[b], b)
        if b < a:
            factor[a, b] = remainder / factor[b, b]
        else:
            factor[a, a] = math.sqrt(max(remainder, 0.0) + softness + RIDGE * entry + 1e-30)


@inline
def _solve(factor: Floats, count: int, x: Floats) -> None:
    """Replace `x` by the solution of the system that has this Cholesky factor."""
    for a in range(count):
        x[a] = (x[a] - _dot(factor[a], x, a)) / factor[a, a]
    for a in range(count - 1, -1, -1):
        x[a] /= factor[a, a]
        for b in range(a):
            x[b] -= factor[a, b] * x[a]


@compiled
def _move_multipliers(
    active: Counts, count: int, change: Floats, terms: int, is_equality: Flags, lam: Floats
) -> int:
    """Move λ by `change`, or until one reaches 0. Return that one's place in `active`, or −1."""
    length = 1.0
    blocking = -1
    for a in range(count):
        j = active[a]
        has_sign = j < terms or not is_equality[j - terms]
        if has_sign and lam[j] + length * change[a] < 0.0:
            length = -lam[j] / change[a]
            blocking = a
    for a in range(count):
        lam[active[a]] += length * change[a]
    if blocking >= 0:
        lam[active[blocking]] = 0.0
    return blocking


@compiled
def _most_violated(g: Floats, c: Floats, d: Floats, lam: Floats, terms: int) -> int:
    """Return the inactive column that the step `d` violates most, or −1 if it violates none."""
    level = 0.0  # that the active terms reach
    for j in range(terms):
        if lam[j] != 0.0:
            level += lam[j] * (c[j] + _dot(g[j], d, len(d)))

    worst = -1
    worst_room = -ROUNDING
    for j in range(len(c)):
        if lam[j] == 0.0:
            room = c[j] + _dot(g[j], d, len(d)) - (level if j < terms else 0.0)
            if room < worst_room:
                worst = j
                worst_room = room
    return worst


@compiled
def _solve_dual(
    g: Floats,
    c: Floats,
    inverse: Floats,
    terms: int,
    is_equality: Flags,
    lam: Floats,
    d: Floats,
    scratch: tuple[Counts, Floats, Floats, Floats, Floats],
) -> None:
    """Improve one row's multipliers `lam` until they solve the dual, and fill its step `d`."""
    active, bg, factor, change, balance = scratch
    count = 0
    for j in range(len(c)):
        is_always_active = j >= terms and is_equality[j - terms]
        starts_active = is_always_active or lam[j] != 0.0
        if starts_active and count < len(active):
            active[count] = j
            count += 1
            _multiply(inverse, g[j], bg[j])
    _combine(bg, lam, d)

    factored = 0
    is_refined = len(c) == terms  # only constraints must be met to the last digits
    for _ in range(3 * len(active) + 10):
        for a in range(factored, count):
            softness = _softness(active[a], c, terms, is_equality)
            _extend_factor(a, active, g, bg, softness, terms, factor)
        factored = count

        # Newton's step on the active multipliers, less what would change the sum of the terms'.
        for a in range(count):
            j = active[a]
            softness = _softness(j, c, terms, is_equality)
            change[a] = -(c[j] + _dot(g[j], d, len(d)) + softness * lam[j])
            balance[a] = 1.0 if j < terms else 0.0
        _solve(factor, count, change)
        _solve(factor, count, balance)
        excess = 0.0
        weight = 0.0
        for a in range(count):
            if active[a] < terms:
                excess += change[a]
                weight += balance[a]
        for a in range(count):
            change[a] -= excess / weight * balance[a]

        blocking = _move_multipliers(active, count, change, terms, is_equality, lam)
        _combine(bg, lam, d)
        if blocking >= 0:
            count -= 1
            for a in range(blocking, count):
                active[a] = active[a + 1]
            factored = blocking
            continue

        worst = _most_violated(g, c, d, lam, terms)
        for a in range(count):
            if active[a] == worst:  # only rounding keeps its λ at 0
                worst = -1
        if worst >= 0 and count < len(active):
            active[count] = worst
            count += 1
            _multiply(inverse, g[worst], bg[worst])
        elif is_refined:
            break
        else:
            is_refined = True


@kernel(CUBE, MATRIX, CUBE, types.int64, types.boolean[::1], MATRIX, MATRIX, MATRIX, MATRIX)
def fill_steps(
    slopes: Floats,
    columns: Floats,
    inverses: Floats,
    terms: int,
    is_equality: Flags,
    multipliers: Floats,
    steps: Floats,
    gradients: Floats,
    changes: Floats,
) -> None:
    """Solve each row's quadratic program, starting from its `multipliers`, which are updated.

    Fill its step d, the Lagrangian's gradient Gᵀλ, and the change Gd that it predicts for each
    column. No step is longer than 1 in any coordinate, and a shortened one scales all three.
    """
    rows, m, n = slopes.shape
    most = min(m, 2 * n + 2 + is_equality.sum())  # of the columns that are active at once
    active = np.empty(most, np.int64)
    scratch = (active, np.empty((m, n)), np.empty((most, most)), np.empty(most), np.empty(most))
    for row in range(rows):
        g = slopes[row]
        d = steps[row]
        _solve_dual(
            g, columns[row], inverses[row], terms, is_equality, multipliers[row], d, scratch
        )
        _combine(g, multipliers[row], gradients[row])

        longest = 1.0
        for i in range(n):
            longest = max(longest, abs(d[i]))
        for i in range(n):
            d[i] /= longest
            gradients[row, i] /= longest
        for j in range(m):
            changes[row, j] = _dot(g[j], d, n)


@kernel(CUBE, MATRIX, MATRIX, CUBE, CUBE, MATRIX)
def update_inverses(
    inverses: Floats,
    steps: Floats,
    pushes: Floats,
    old_slopes: Floats,
    new_slopes: Floats,
    multipliers: Floats,
) -> None:
    """Update each row's inverse Hessian by damped BFGS. `pushes` hold B⁻¹s for the steps s."""
    rows, n = steps.shape
    y = np.empty(n)
    by = np.empty(n)
    for row in range(rows):
        s = steps[row]
        _combine(old_slopes[row], multipliers[row], y)
        _combine(new_slopes[row], multipliers[row], by)
        for i in range(n):
            y[i] -= by[i]  # the gradient falls along a step towards a peak

        expected = _dot(s, pushes[row], n)
        seen = _dot(s, y, n)
        if not expected > 1e-30:
            continue
        if seen < DAMPING * expected:
            share = (1 - DAMPING) * expected / (expected - seen)
            for i in range(n):
                y[i] = share * y[i] + (1 - share) * pushes[row, i]
            seen = DAMPING * expected

        inverse = inverses[row]
        _multiply(inverse, y, by)
        along = (1 + _dot(y, by, n) / seen) / 2
        for i in range(n):
            by[i] = (along * s[i] - by[i]) / seen
        for j in range(n):
            for i in range(n):
                inverse[j, i] += s[j] * by[i] + by[j] * s[i]
