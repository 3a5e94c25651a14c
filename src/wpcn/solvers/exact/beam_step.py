"""The matrix side of one interior-point step. beam_max_min.py defines the symbols.

Everything here is in the basis in which Z = I. X has the rows xᵢ.
"""

from wpcn.numerics.algebra import cholesky, divide, multiply, multiply_hermitian, to_upper
from wpcn.numerics.blocks import Block
from wpcn.numerics.jit import compiled, inline
from wpcn.numerics.lanes import Lanes, Mask, any_lane, unless, where
from wpcn.numerics.matrices import Matrix, add_product, conj, real

MAX_CUTS = 60


@compiled
def dual_direction(x: Matrix, dy: Block, dz: Matrix) -> None:
    """ΔZ = −Σ Δyᵢ·xᵢᴴxᵢ."""
    for j in range(dz.rows):
        for k in range(j + 1):
            total = 0.0
            for i in range(x.rows):
                total = add_product(total, x[i, k] * dy[i], x[i, j])
            dz[j, k], dz[k, j] = total * -1.0, conj(total) * -1.0
        dz[j, j] = real(dz[j, j])


@compiled
def primal_direction(v: Matrix, dz: Matrix, aim: Matrix, dv: Matrix) -> None:
    """The ΔV that takes V·Z to `aim`, to first order and made Hermitian: the HKM direction."""
    multiply(dv, v, dz)
    for i in range(v.rows):
        for j in range(i + 1):
            change = aim[i, j] - v[i, j] - (dv[i, j] + conj(dv[j, i])) * 0.5
            dv[i, j], dv[j, i] = change, conj(change)


@inline
def corrected_aim(nu: Lanes, trust: Lanes, dv: Matrix, dz: Matrix, aim: Matrix) -> None:
    """ν·I, less the second-order term of the predicted step."""
    multiply(aim, dv, dz)
    for i in range(aim.rows):
        for j in range(i + 1):
            term = (aim[i, j] + conj(aim[j, i])) * (-0.5 * trust)
            aim[i, j], aim[j, i] = term, conj(term)
        aim[i, i] = aim[i, i] + nu


@compiled
def shorten(step: Lanes, active: Mask, now: Matrix, change: Matrix, scratch: Matrix) -> Lanes:
    """Cut `step`, ever more boldly, until now + step·change is positive definite."""
    cut = 0.04
    for _ in range(MAX_CUTS):
        for i in range(now.rows):
            for j in range(i + 1):
                scratch[i, j] = add_product(now[i, j], change[i, j], step)
        outside = unless(active, cholesky(scratch))
        if not any_lane(outside):
            break
        step, cut = where(outside, step * (1 - cut), step), min(1.7 * cut, 0.4)
    return step


@compiled
def advance(
    step: Lanes, x: Matrix, basis: Matrix, v: Matrix, dv: Matrix, dz: Matrix, root: Matrix
) -> None:
    """Step to Z = I + step·ΔZ = L·Lᴴ, and make that I again: X ← X·L⁻ᴴ and V ← Lᴴ·V·L.

    Uses up ΔV, and leaves V = rootᴴ·root.
    """
    for i in range(v.rows):
        for j in range(v.rows):
            v[i, j] = add_product(v[i, j], dv[i, j], step)
            root[i, j] = dz[i, j] * step
        root[i, i] = root[i, i] + 1.0
    cholesky(root)
    divide(x, root)
    divide(basis, root)
    to_upper(root)
    multiply(dv, root, v)
    multiply_hermitian(v, dv, root)
    for i in range(v.rows):
        for j in range(i + 1):
            root[i, j] = v[i, j]
    cholesky(root)
    to_upper(root)
