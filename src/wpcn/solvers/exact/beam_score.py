"""What any beams deliver, and how far that can be from the joint optimum.

For any uᵢ > 0, a rate in nats lies below the plane e^(−uᵢ)·γᵢτ₀ + bᵢτᵢ, with bᵢ = uᵢ + e^(−uᵢ) − 1.
No covariance makes Σpᵢγᵢ larger than Λ(p), the largest eigenvalue of Σ pᵢ·aᵢaᵢᴴ. So

    max-min:        R* ≤ max(1, Λ(e^(−u)/b)) / Σ(βᵢ/bᵢ)
    weighted sum:   V* ≤ max(Λ(w·e^(−u)), maxᵢ wᵢbᵢ)

whoever chose u. A Cholesky factorisation proves each bound on Λ: no eigenvalue is taken on trust.
"""

import math

from wpcn.model.limits import GAMMA_RANGE
from wpcn.numerics.algebra import cholesky, dot_rows, multiply_hermitian
from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import LN2, exponentials
from wpcn.numerics.jit import INPUT, MATRIX, VECTOR, Floats, allocating, compiled, inline, kernel
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    any_lane,
    larger,
    magnitude,
    mul_add,
    smaller,
    spread,
    sqrt,
    where,
)
from wpcn.numerics.matrices import Matrix, add_dot, add_product, complex_matrix, negative
from wpcn.solvers.exact.max_sum import STARVED_U, guess_u

_SMALLEST_GAMMA = GAMMA_RANGE[0]


@kernel(INPUT, INPUT, MATRIX, MATRIX)
def transmit(vectors: Floats, beams: Floats, covariance: Floats, gamma: Floats) -> None:
    """From any beams F (N, M, R): S = FFᴴ/‖F‖², which is always feasible, and γᵢ = aᵢᴴ·S·aᵢ."""
    users = gamma.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    a, s, g = complex_matrix(users, antennas), complex_matrix(antennas, antennas), new_block(users)
    f = complex_matrix(antennas, beams.shape[1] // (2 * antennas))
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(f.block, beams, start)
        receive(a, f, g)
        multiply_hermitian(s, f, f)
        store(s.block, covariance, start)
        store(g, gamma, start)


@inline
def receive(a: Matrix, beams: Matrix, g: Block) -> None:
    """Scale the columns of `beams` to a total power of 1, and fill γ."""
    power, parts = 0.0, 2 * beams.rows * beams.columns
    for row in range(parts):
        power = mul_add(beams.block[row], beams.block[row], power)
    scale = 1.0 / sqrt(power)
    for row in range(parts):
        beams.block[row] *= scale
    for i in range(a.rows):
        gamma = 0.0
        for r in range(beams.columns):
            total = 0.0
            for m in range(a.columns):
                total = add_product(total, beams[m, r], a[i, m])
            gamma = add_dot(gamma, total, total)
        g[i] = where(gamma > _SMALLEST_GAMMA, gamma, 0.0)


@kernel(INPUT, INPUT, INPUT, VECTOR)
def sum_gap(vectors: Floats, weights: Floats, values: Floats, gap: Floats) -> None:
    """The gap of the weighted sums `values` (N, 1), by the bound at which each wᵢbᵢ is the sum."""
    users = weights.shape[1]
    a = complex_matrix(users, vectors.shape[1] // (2 * users))
    w, p, report = new_block(users), new_block(users), new_block(1)
    wide, gram, trial = new_gram(users, a.columns)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(w, weights, start)
        load(report, values, start)
        value = report[0] * LN2
        level, exp, b, size = value, value, value, 0.0
        for i in range(users):
            if i == 0 or any_lane(magnitude(w[i] - w[i - 1]) > 0.0):
                aim = smaller(value / w[i], STARVED_U)
                u = guess_u(aim)
                for _ in range(5):  # Newton's method; its accuracy affects only the tightness
                    exp, exp_minus_1, b = exponentials(0.0 - u)
                    u += (b - aim) / exp_minus_1
            p[i], level = w[i] * exp, larger(level, w[i] * b)
            size += dot_rows(a, i, a, i)
        report[0] = where(size == 0.0, 0.0, _gap(value, level, a, p, wide, gram, trial))
        store_row(report, 0, gap, start)


@kernel(INPUT, INPUT, INPUT, INPUT, VECTOR)
def max_min_gap(
    vectors: Floats, weights: Floats, log_snrs: Floats, values: Floats, gap: Floats
) -> None:
    """The gap of the common rates `values` (N, 1), by the bound at any u = `log_snrs`."""
    users = weights.shape[1]
    a = complex_matrix(users, vectors.shape[1] // (2 * users))
    beta, u, p, report = new_block(users), new_block(users), new_block(users), new_block(1)
    wide, gram, trial = new_gram(users, a.columns)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(beta, weights, start)
        load(u, log_snrs, start)
        load(report, values, start)
        frame, weakest = 0.0, math.inf
        for i in range(users):
            exp, _, b = exponentials(0.0 - smaller(larger(u[i], 1e-100), STARVED_U))
            per_b = 1.0 / b
            p[i], frame = exp * per_b, mul_add(beta[i], per_b, frame)
            weakest = smaller(weakest, dot_rows(a, i, a, i))
        found = _gap(report[0] * LN2 * frame, spread(1.0), a, p, wide, gram, trial)
        report[0] = where(weakest == 0.0, 0.0, found)
        store_row(report, 0, gap, start)


@allocating
def new_gram(users: int, antennas: int) -> tuple[Matrix, Matrix, Matrix]:
    """Room for `weighted_gram`, and a second matrix of the result's size."""
    n = min(users, antennas)
    return complex_matrix(n, max(users, antennas)), complex_matrix(n, n), complex_matrix(n, n)


@compiled
def weighted_gram(a: Matrix, p: Block, wide: Matrix, gram: Matrix) -> None:
    """Fill `gram` with Σ pᵢ·aᵢaᵢᴴ or, if it is smaller, the K×K matrix of the same eigenvalues."""
    for i in range(a.rows):
        root = sqrt(p[i])
        for m in range(a.columns):
            wide[(i, m) if a.rows < a.columns else (m, i)] = a[i, m] * root
    multiply_hermitian(gram, wide, wide)


@inline
def _gap(
    reached: Lanes, level: Lanes, a: Matrix, p: Block, wide: Matrix, gram: Matrix, trial: Matrix
) -> Lanes:
    """At least 1 − reached/max(level, Λ(p)). The excess of Λ is overstated at most twofold."""
    weighted_gram(a, p, wide, gram)
    bound, excess = math.inf, 2.0**-46
    while excess < 2.0**60:
        tried = level * (1.0 + excess)
        for i in range(gram.rows):
            for j in range(i + 1):
                trial[i, j] = negative(gram[i, j])
            trial[i, i] = trial[i, i] + tried
        bound = where(cholesky(trial), smaller(bound, tried), bound)
        if not any_lane((bound == math.inf) & (level > 0.0)):
            break
        excess *= 2
    rounding = 4 * (a.rows + a.columns + 8) * gram.rows * 2.0**-53  # so no gap is understated
    return smaller(larger(0.0, 1.0 - reached / bound) + rounding, 1.0)  # a NaN ends as 1
