"""Dense linear algebra on vector lanes. At our sizes, a call into LAPACK costs more than these."""

from wpcn.numerics.blocks import Block, new_block
from wpcn.numerics.jit import allocating, compiled
from wpcn.numerics.lanes import Mask, sqrt
from wpcn.numerics.matrices import Matrix, add_product, complex_matrix, conj, negative, real


@allocating
def new_matrix(rows: int, columns: int) -> Matrix:
    return complex_matrix(new_block(2 * rows * columns), columns)


@compiled
def multiply(out: Matrix, a: Matrix, b: Matrix, rows: int, columns: int, inner: int) -> None:
    """out = A·Bᴴ."""
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(inner):
                total = add_product(total, a[i, k], b[j, k])
            out[i, j] = total


@compiled
def multiply_hermitian(out: Matrix, a: Matrix, b: Matrix, size: int, inner: int) -> None:
    """out = A·Bᴴ where that is Hermitian, in half the time."""
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for k in range(inner):
                total = add_product(total, a[i, k], b[j, k])
            out[i, j], out[j, i] = total, conj(total)
        out[i, i] = real(out[i, i])


@compiled
def cholesky(a: Matrix, per_pivot: Block, size: int) -> Mask:
    """Turn A's lower triangle into L, with A = L·Lᴴ. Return where A is positive definite."""
    pivot = real(a[0, 0])
    for j in range(size):
        for i in range(j, size):
            total = a[i, j]
            for k in range(j):
                total = add_product(total, negative(a[i, k]), a[j, k])
            if i == j:
                pivot = sqrt(real(total))  # a NaN reaches every later pivot
                a[j, j], per_pivot[j] = pivot, 1.0 / pivot
            else:
                a[i, j] = total * per_pivot[j]
    return pivot > 0.0


@compiled
def divide(x: Matrix, factor: Matrix, per_pivot: Block, rows: int, size: int) -> None:
    """X ← X·L⁻ᴴ, for the result of `cholesky`."""
    for j in range(size):
        for i in range(rows):
            total = x[i, j]
            for k in range(j):
                total = add_product(total, negative(x[i, k]), factor[j, k])
            x[i, j] = total * per_pivot[j]
