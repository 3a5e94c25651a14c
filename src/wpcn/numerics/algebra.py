"""Dense linear algebra on vector lanes. At our sizes, a call into LAPACK costs more than these."""

from wpcn.numerics.jit import compiled, inline
from wpcn.numerics.lanes import Lanes, Mask, sqrt, where
from wpcn.numerics.matrices import Matrix, add_dot, add_product, conj, negative, real


@inline
def dot_rows(a: Matrix, i: int, b: Matrix, j: int) -> Lanes:
    """The real part of the product of A's row i and B's row j."""
    total = 0.0
    for k in range(a.columns):
        total = add_dot(total, a[i, k], b[j, k])
    return total


@compiled
def multiply(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out = A·Bᴴ."""
    for i in range(out.rows):
        for j in range(out.columns):
            total = 0.0
            for k in range(a.columns):
                total = add_product(total, a[i, k], b[j, k])
            out[i, j] = total


@compiled
def multiply_hermitian(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out = A·Bᴴ where that is Hermitian, in half the time."""
    for i in range(out.rows):
        for j in range(i + 1):
            total = 0.0
            for k in range(a.columns):
                total = add_product(total, a[i, k], b[j, k])
            out[i, j], out[j, i] = total, conj(total)
        out[i, i] = real(out[i, i])


@compiled
def cholesky(a: Matrix) -> Mask:
    """Turn A's lower triangle into L, with A = L·Lᴴ. Return where A is positive definite.

    The diagonal gets the reciprocals of L's, since most who use L divide by those.
    """
    pivot = per_root = real(a[0, 0])
    for j in range(a.rows):
        for i in range(j, a.rows):
            total = a[i, j]
            for k in range(j):
                total = add_product(total, negative(a[i, k]), a[j, k])
            if i == j:
                pivot = real(total)
                a[j, j] = per_root = 1.0 / sqrt(pivot)  # a NaN reaches every later pivot
            else:
                a[i, j] = total * per_root
    return pivot > 0.0


@compiled
def to_upper(factor: Matrix) -> None:
    """Turn the result of `cholesky` into the plain matrix Lᴴ."""
    for i in range(factor.rows):
        for j in range(i):
            factor[j, i], factor[i, j] = conj(factor[i, j]), 0.0
        factor[i, i] = 1.0 / real(factor[i, i])


@compiled
def divide(x: Matrix, factor: Matrix) -> None:
    """X ← X·L⁻ᴴ, for the result of `cholesky`."""
    for j in range(x.columns):
        for i in range(x.rows):
            total = x[i, j]
            for k in range(j):
                total = add_product(total, negative(x[i, k]), factor[j, k])
            x[i, j] = total * real(factor[j, j])


@compiled
def orthonormalise(a: Matrix) -> None:
    """Gram-Schmidt on rows of length 1. One that adds nothing to the earlier ones becomes 0."""
    for j in range(a.rows):
        for _ in range(2):  # the second pass removes the rounding of the first
            for k in range(j):
                overlap = 0.0
                for m in range(a.columns):
                    overlap = add_product(overlap, a[k, m], a[j, m])
                for m in range(a.columns):
                    a[j, m] = add_product(a[j, m], negative(a[k, m]), overlap)
            size = dot_rows(a, j, a, j)
            scale = where(size > 1e-28, 1.0 / sqrt(size), 0.0)
            for m in range(a.columns):
                a[j, m] = a[j, m] * scale
