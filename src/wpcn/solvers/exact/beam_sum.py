"""The energy beam of the largest sum throughput. docs/beamforming.md derives it.

It is a principal eigenvector of Σ pᵢ·aᵢaᵢᴴ. Without weights all pᵢ are equal, which is Remark 1.
With weights, pᵢ = wᵢ·e^(−uᵢ) for the uᵢ = ln(1 + SNRᵢ) of the optimum.
"""

from wpcn.model.limits import GAMMA_RANGE
from wpcn.numerics.algebra import multiply_hermitian, new_matrix
from wpcn.numerics.blocks import Block, load, new_block, store
from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import INPUT, MATRIX, Floats, compiled, inline, kernel
from wpcn.numerics.lanes import WIDTH, any_lane, mul_add, smaller, sqrt, where
from wpcn.numerics.matrices import Matrix, add_dot, add_product, choose, real
from wpcn.solvers.exact.max_sum import LAST_STEP, STARVED_U, first_mu, solve_weighted

MAX_SQUARINGS = 56  # eigenvalues that these do not part are equal to rounding
MAX_ROUNDS = 100
LAST_GAIN = 1e-12
_SMALLEST_GAMMA = GAMMA_RANGE[0]


@kernel(INPUT, MATRIX)
def principal_beam(vectors: Floats, beams: Floats) -> None:
    """Fill `beams` (N, M) from `vectors` (N, K, M). Both are complex, seen as rows of floats."""
    antennas = beams.shape[1] // 2
    users = vectors.shape[1] // beams.shape[1]
    n = min(users, antennas)
    a, beam, p = new_matrix(users, antennas), new_matrix(1, antennas), new_block(users)
    wide, gram, square = new_matrix(n, max(users, antennas)), new_matrix(n, n), new_matrix(n, n)
    for i in range(users):
        p[i] = 1.0
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        _principal(users, antennas, a, p, wide, gram, square, beam)
        store(beam.block, beams, start)


@kernel(INPUT, INPUT, MATRIX)
def weighted_beam(vectors: Floats, weights: Floats, beams: Floats) -> None:
    """Take turns: the best beam for the SNRs, and the best SNRs for the beam."""
    users, antennas = weights.shape[1], beams.shape[1] // 2
    n = min(users, antennas)
    a, beam, p = new_matrix(users, antennas), new_matrix(1, antennas), new_block(users)
    wide, gram, square = new_matrix(n, max(users, antennas)), new_matrix(n, n), new_matrix(n, n)
    g, w, u = new_block(users), new_block(users), new_block(users)
    shift, slope, slots = new_block(users), new_block(users), new_block(users + 1)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(w, weights, start)
        for i in range(users):
            p[i] = w[i]
        mu, active = 0.0, w[0] > 0.0
        for _ in range(MAX_ROUNDS):
            _principal(users, antennas, a, p, wide, gram, square, beam)
            _receive(users, antennas, a, beam, g)
            eigenvalue = 0.0
            for i in range(users):
                eigenvalue = mul_add(p[i], g[i], eigenvalue)
            active = active & (eigenvalue > mu * (1 + LAST_GAIN))
            if not any_lane(active):
                break
            solve_weighted(users, g, w, first_mu(users, g, w), LAST_STEP, u, shift, slope, slots)
            mu = 0.0
            for i in range(users):  # a finished lane keeps its p, and so its beam
                p[i] = where(active, w[i] * exponentials(0.0 - smaller(u[i], STARVED_U))[0], p[i])
                mu = mul_add(p[i], g[i], mu)
        store(beam.block, beams, start)


@compiled
def weighted_gram(
    users: int, antennas: int, a: Matrix, p: Block, wide: Matrix, gram: Matrix
) -> None:
    """Fill `gram` with Σ pᵢ·aᵢaᵢᴴ or, if it is smaller, the K×K matrix of the same eigenvalues."""
    for i in range(users):
        root = sqrt(p[i])
        for m in range(antennas):
            wide[(i, m) if users < antennas else (m, i)] = a[i, m] * root
    multiply_hermitian(gram, wide, wide, min(users, antennas), max(users, antennas))


@inline
def _principal(
    users: int,
    antennas: int,
    a: Matrix,
    p: Block,
    wide: Matrix,
    gram: Matrix,
    square: Matrix,
    beam: Matrix,
) -> None:
    """Square the matrix until one eigenvalue is left. Its longest column is then the vector."""
    n = min(users, antennas)
    weighted_gram(users, antennas, a, p, wide, square)
    active = p[0] == p[0]
    for squarings in range(MAX_SQUARINGS):
        trace = 0.0
        for i in range(n):
            trace += real(square[i, i])
        scale = 1.0 / trace
        for i in range(n):
            for j in range(n):
                gram[i, j] = choose(active, square[i, j] * scale, gram[i, j])
        if squarings:  # the second eigenvalue is now about ((1 − trace)/2)²
            active = active & (trace < 1 - 1e-8)
        if not any_lane(active):
            break
        multiply_hermitian(square, gram, gram, n, n)

    longest = 0.0
    for j in range(n):
        longer = real(gram[j, j]) > longest
        longest = where(longer, real(gram[j, j]), longest)
        for i in range(n):
            square[0, i] = choose(longer, gram[i, j], square[0, i])
    for m in range(antennas):
        total = 0.0
        if users < antennas:
            for i in range(users):
                total = add_product(total, wide[i, m], square[0, i])
        else:
            total = square[0, m]
        beam[0, m] = choose(longest > 0.0, total, 1.0)  # without any channel, any beam will do


@inline
def _receive(users: int, antennas: int, a: Matrix, beam: Matrix, g: Block) -> None:
    """γᵢ = |aᵢᴴv|²/‖v‖²."""
    power = 0.0
    for m in range(antennas):
        power = add_dot(power, beam[0, m], beam[0, m])
    scale = 1.0 / sqrt(power)
    for i in range(users):
        total = 0.0
        for m in range(antennas):
            total = add_product(total, beam[0, m] * scale, a[i, m])
        gamma = add_dot(0.0, total, total)
        g[i] = where(gamma < _SMALLEST_GAMMA, 0.0, gamma)
