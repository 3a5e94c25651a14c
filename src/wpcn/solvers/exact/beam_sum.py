"""The energy beam of the largest sum throughput. docs/explanation/solvers.md derives it.

It is a principal eigenvector of Σ pᵢ·aᵢaᵢᴴ. Without weights all pᵢ are equal, which is Remark 1.
With weights, pᵢ = wᵢ·e^(−uᵢ) for the uᵢ = ln(1 + SNRᵢ) of the optimum.
"""

from wpcn.numerics.algebra import multiply_hermitian
from wpcn.numerics.blocks import Block, load, new_block, store
from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import INPUT, MATRIX, Floats, inline, kernel
from wpcn.numerics.lanes import WIDTH, any_lane, broadcast_to_lanes, mul_add, smaller, where
from wpcn.numerics.matrices import Matrix, add_product, choose, complex_matrix, real
from wpcn.solvers.exact.beam_score import fill_gamma, fill_weighted_gram, new_gram
from wpcn.solvers.exact.max_sum import (
    LAST_STEP,
    STARVED_U,
    solve_weighted,
    weighted_sum_lower_bound,
)

MAX_SQUARINGS = 56  # eigenvalues that these do not part are equal to rounding
SETTLED_TRACE = 1 - 1e-8  # the square's second eigenvalue is about ((1 − trace)/2)², so rounding
MAX_ROUNDS = 100
LAST_GAIN = 1e-12  # the rounds end once a new beam gains no more than this share


@kernel(INPUT, MATRIX)
def principal_beam(vectors: Floats, beams: Floats) -> None:
    """Fill `beams` (N, M) with the beams of the largest sum throughput, not scaled to length 1.

    Each is a principal eigenvector of Σ aᵢaᵢᴴ, for the channels aᵢ in `vectors` (N, K, M). Both
    arrays are complex, seen as rows of floats.
    """
    users = vectors.shape[1] // beams.shape[1]
    antennas = beams.shape[1] // 2
    a = complex_matrix(users, antennas)
    beam = complex_matrix(antennas, 1)
    wide, gram, square = new_gram(users, antennas)
    p = new_block(users)
    for i in range(users):
        p[i] = 1.0

    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        _find_principal_vector(a, p, wide, gram, square, beam)
        store(beam.block, beams, start)


@kernel(INPUT, INPUT, MATRIX)
def weighted_beam(vectors: Floats, weights: Floats, beams: Floats) -> None:
    """Fill `beams` (N, M) with the beams of the largest weighted sum, for the channels `vectors`.

    It takes turns to find the best beam for the SNRs, and the best SNRs for the beam.
    """
    users = weights.shape[1]
    antennas = beams.shape[1] // 2
    a = complex_matrix(users, antennas)
    beam = complex_matrix(antennas, 1)
    wide, gram, square = new_gram(users, antennas)
    p = new_block(users)  # wᵢ·e^(−uᵢ), what a unit of γᵢ is worth
    g = new_block(users)
    w = new_block(users)
    u = new_block(users)
    shift = new_block(users)
    slope = new_block(users)
    slots = new_block(users + 1)

    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(w, weights, start)
        for i in range(users):
            p[i] = w[i]
        mu = 0.0  # the weighted sum so far, in nats
        active = w[0] > 0.0

        for _ in range(MAX_ROUNDS):
            _find_principal_vector(a, p, wide, gram, square, beam)
            fill_gamma(a, beam, g)
            eigenvalue = 0.0
            for i in range(users):
                eigenvalue = mul_add(p[i], g[i], eigenvalue)
            active = active & (eigenvalue > mu * (1 + LAST_GAIN))
            if not any_lane(active):
                break

            solve_weighted(
                users,
                g,
                w,
                weighted_sum_lower_bound(users, g, w),
                LAST_STEP,
                u,
                shift,
                slope,
                slots,
            )
            mu = 0.0
            for i in range(users):  # a finished lane keeps its p, and so its beam
                exp_minus_u = exponentials(0.0 - smaller(u[i], STARVED_U))[0]
                p[i] = where(active, w[i] * exp_minus_u, p[i])
                mu = mul_add(p[i], g[i], mu)

        store(beam.block, beams, start)


@inline
def _find_principal_vector(
    a: Matrix, p: Block, wide: Matrix, gram: Matrix, square: Matrix, beam: Matrix
) -> None:
    """Fill `beam` with a principal eigenvector of Σ pᵢ·aᵢaᵢᴴ. The other matrices are scratch.

    It squares the matrix until one eigenvalue is left. The longest column is then the vector.
    """
    fill_weighted_gram(a, p, wide, square)
    _square_to_rank_1(square, gram)

    longest = 0.0
    for j in range(gram.rows):  # the first row of `square` gets the longest column
        is_longer = real(gram[j, j]) > longest
        longest = where(is_longer, real(gram[j, j]), longest)
        for i in range(gram.rows):
            square[0, i] = choose(is_longer, gram[i, j], square[0, i])

    for m in range(a.columns):
        if a.rows < a.columns:  # the matrix is K×K, and the vector has each user's share
            entry = 0.0
            for i in range(gram.rows):
                entry = add_product(entry, wide[i, m], square[0, i])
        else:
            entry = square[0, m]
        beam[m, 0] = choose(longest > 0.0, entry, 1.0)  # without any channel, any beam will do


@inline
def _square_to_rank_1(matrix: Matrix, power: Matrix) -> None:
    """Square a positive semidefinite `matrix` until only its largest eigenvalue is left.

    `power` gets the result, scaled to a trace of 1. `matrix` is overwritten.
    """
    size = power.rows
    active = broadcast_to_lanes(1.0) > 0.0
    for squarings in range(MAX_SQUARINGS):
        trace = 0.0
        for i in range(size):
            trace += real(matrix[i, i])
        scale = 1.0 / trace
        for row in range(2 * size * size):
            power.block[row] = where(active, matrix.block[row] * scale, power.block[row])

        if squarings:
            active = active & (trace < SETTLED_TRACE)
        if not any_lane(active):
            break
        multiply_hermitian(matrix, power, power)
