"""The K×K system of one interior-point step: H·Δy = r, with

    Hᵢⱼ = Re(xᵢ·V·xⱼᴴ · xⱼ·xᵢᴴ), and `slope` added to the diagonal.

H grows as 1/ν, while the slope of a user in a deep fade shrinks as ν. Where such users nearly tie,
the slopes alone decide their prices, and rounding H would erase them. H is then built and factored
in pairs of floats. Its factor spans only half as many digits, and fits into one.
"""

from typing import TypeAlias

from wpcn.numerics.algebra import cholesky
from wpcn.numerics.blocks import Block
from wpcn.numerics.jit import compiled, inline
from wpcn.numerics.lanes import Lanes, Mask, any_lane, fused, mul_add, spread, sqrt, unless, where
from wpcn.numerics.matrices import Matrix, add_dot, add_product, imag, negative, real

SMALLEST_PIVOT = 1e-13  # as a share of its diagonal entry: below it, too few digits are left

Pair: TypeAlias = tuple[Lanes, Lanes]  # a number, and what rounding it lost


@inline
def factor_schur(
    schur: Matrix, x: Matrix, root_x: Matrix, slope: Block, active: Mask, high: Matrix, low: Matrix
) -> None:
    """Fill `schur` with H's Cholesky factor. `root_x` is X·V^½. `high` and `low` are scratch."""
    for i in range(x.rows):
        for j in range(i + 1):
            primal = dual = 0.0
            for k in range(x.columns):
                primal = add_product(primal, root_x[i, k], root_x[j, k])
                dual = add_product(dual, x[i, k], x[j, k])
            schur[i, j] = add_dot(0.0, primal, dual)
        schur[i, i] = high[0, i] = schur[i, i] + slope[i]
    sound = cholesky(schur)
    for i in range(x.rows):
        sound = sound & (high[0, i] * schur[i, i] * schur[i, i] < 1 / SMALLEST_PIVOT)
    if any_lane(unless(active, sound)):
        _factor_in_pairs(high, low, x, root_x, slope)
        for j in range(x.rows):
            per_root = 1.0 / sqrt(high[j, j])
            for i in range(j, x.rows):
                entry = per_root if i == j else high[i, j] * per_root
                schur[i, j] = where(sound, schur[i, j], entry)


@inline
def solve_schur(schur: Matrix, r: Block) -> None:
    """r ← H⁻¹·r."""
    for i in range(schur.rows):
        total = r[i]
        for k in range(i):
            total = mul_add(negative(schur[i, k]), r[k], total)
        r[i] = total * schur[i, i]
    for i in range(schur.rows - 1, -1, -1):
        r[i] *= schur[i, i]
        for k in range(i):
            r[k] = mul_add(negative(schur[i, k]), r[i], r[k])


@compiled
def _factor_in_pairs(high: Matrix, low: Matrix, x: Matrix, root_x: Matrix, slope: Block) -> None:
    """Gaussian elimination, which leaves column j of the factor times the root of pivot j."""
    zero = spread(0.0)
    for i in range(x.rows):
        for j in range(i + 1):
            primal, dual = _inner(root_x, i, j), _inner(x, i, j)
            total = _add_product((slope[i] if i == j else zero, zero), primal[0], dual[0])
            high[i, j], low[i, j] = _add_product(total, primal[1], dual[1])
    for j in range(x.rows):
        pivot = high[j, j], low[j, j]
        for i in range(j + 1, x.rows):
            rough = negative(high[i, j] / high[j, j])
            rest = _add_product((high[i, j], low[i, j]), (rough, zero), pivot)[0]
            ratio = rough, negative(rest / high[j, j])
            for k in range(j + 1, i + 1):
                entry = high[i, k], low[i, k]
                high[i, k], low[i, k] = _add_product(entry, ratio, (high[k, j], low[k, j]))


@compiled
def _inner(x: Matrix, i: int, j: int) -> tuple[Pair, Pair]:
    """The real and imaginary parts of xᵢ·xⱼᴴ."""
    zero = spread(0.0)
    re = im = zero, zero
    for k in range(x.columns):
        a, b = (real(x[i, k]), zero), (imag(x[i, k]), zero)
        c, d = (real(x[j, k]), zero), (imag(x[j, k]), zero)
        re = _add_product(_add_product(re, a, c), b, d)
        im = _add_product(_add_product(im, b, c), (negative(a[0]), zero), d)
    return re, im


@inline
def _add_product(total: Pair, a: Pair, b: Pair) -> Pair:
    """total + a·b, to about 30 digits."""
    product = a[0] * b[0]
    rounded = total[0] + product
    part = rounded - total[0]
    lost = (total[0] - (rounded - part)) + (product - part) + total[1]
    lost += mul_add(a[0], b[1], mul_add(a[1], b[0], fused(a[0], b[0], negative(product))))
    high = rounded + lost
    return high, lost - (high - rounded)
