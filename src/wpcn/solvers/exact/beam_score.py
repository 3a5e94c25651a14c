"""What any beams deliver, and how far that can be from the joint optimum.

For any uᵢ > 0, a rate in nats lies below the plane e^(−uᵢ)·γᵢτ₀ + bᵢτᵢ, with bᵢ = uᵢ + e^(−uᵢ) − 1.
No covariance makes Σpᵢγᵢ larger than Λ(p), the largest eigenvalue of Σ pᵢ·aᵢaᵢᴴ. So

    max-min:        R* ≤ max(1, Λ(e^(−u)/b)) / Σ(βᵢ/bᵢ)
    weighted sum:   V* ≤ max(Λ(w·e^(−u)), maxᵢ wᵢbᵢ)

whoever chose u. A Cholesky factorisation proves each bound on Λ, so no eigenvalue is taken on trust.
"""

import math

from wpcn.model.limits import GAMMA_RANGE
from wpcn.numerics.algebra import cholesky, multiply_hermitian, new_matrix
from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import LN2, exponentials
from wpcn.numerics.jit import INPUT, MATRIX, VECTOR, Floats, inline, kernel
from wpcn.numerics.lanes import WIDTH, Lanes, any_lane, larger, mul_add, smaller, sqrt, where
from wpcn.numerics.matrices import Matrix, add_dot, add_product, negative
from wpcn.solvers.exact.beam_sum import weighted_gram
from wpcn.solvers.exact.max_sum import STARVED_U, guess_u

_SMALLEST_GAMMA = GAMMA_RANGE[0]


@kernel(INPUT, INPUT, MATRIX, MATRIX)
def transmit(vectors: Floats, beams: Floats, covariance: Floats, gamma: Floats) -> None:
    """From any beams F (N, M, R): S = FFᴴ/‖F‖², which is always feasible, and γᵢ = aᵢᴴ·S·aᵢ."""
    users = gamma.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    rank = beams.shape[1] // (2 * antennas)
    a, f = new_matrix(users, antennas), new_matrix(antennas, rank)
    s, g = new_matrix(antennas, antennas), new_block(users)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(f.block, beams, start)
        power = 0.0
        for row in range(beams.shape[1]):
            power = mul_add(f.block[row], f.block[row], power)
        scale = 1.0 / sqrt(power)
        for row in range(beams.shape[1]):
            f.block[row] *= scale
        multiply_hermitian(s, f, f, antennas, rank)
        for i in range(users):
            received = 0.0
            for r in range(rank):
                total = 0.0
                for m in range(antennas):
                    total = add_product(total, f[m, r], a[i, m])
                received = add_dot(received, total, total)
            g[i] = where(received > _SMALLEST_GAMMA, received, 0.0)
        store(s.block, covariance, start)
        store(g, gamma, start)


@kernel(INPUT, INPUT, INPUT, VECTOR)
def sum_gap(vectors: Floats, weights: Floats, values: Floats, gap: Floats) -> None:
    """The gap of the weighted sums `values` (N, 1). It takes the u at which wᵢbᵢ is the value."""
    users = weights.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    n = min(users, antennas)
    a, w, p, report = new_matrix(users, antennas), new_block(users), new_block(users), new_block(1)
    wide, gram, trial = new_matrix(n, max(users, antennas)), new_matrix(n, n), new_matrix(n, n)
    per_pivot = new_block(n)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(w, weights, start)
        load(report, values, start)
        level = value = report[0] * LN2
        exp = b = value
        for i in range(users):
            if i == 0 or any_lane((w[i] < w[i - 1]) | (w[i] > w[i - 1])):
                aim = smaller(value / w[i], STARVED_U)
                u = guess_u(aim)
                for _ in range(5):  # Newton's method; its accuracy affects only the tightness
                    exp, exp_minus_1, b = exponentials(0.0 - u)
                    u += (b - aim) / exp_minus_1
            p[i], level = w[i] * exp, larger(level, w[i] * b)
        weighted_gram(users, antennas, a, p, wide, gram)
        report[0] = _gap(users, antennas, value / _above(level, gram, trial, per_pivot, n))
        size = 0.0
        for row in range(vectors.shape[1]):
            size = mul_add(a.block[row], a.block[row], size)
        report[0] = where(size == 0.0, 0.0, report[0])
        store_row(report, 0, gap, start)


@kernel(INPUT, INPUT, INPUT, INPUT, VECTOR)
def max_min_gap(
    vectors: Floats, weights: Floats, log_snrs: Floats, values: Floats, gap: Floats
) -> None:
    """The gap of the common rates `values` (N, 1), by the bound at any u = `log_snrs` > 0."""
    users = weights.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    n = min(users, antennas)
    a, w, p, report = new_matrix(users, antennas), new_block(users), new_block(users), new_block(1)
    wide, gram, trial = new_matrix(n, max(users, antennas)), new_matrix(n, n), new_matrix(n, n)
    u, per_pivot = new_block(users), new_block(n)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(w, weights, start)
        load(u, log_snrs, start)
        load(report, values, start)
        frame, weakest = 0.0, math.inf
        for i in range(users):
            exp, _, b = exponentials(0.0 - smaller(larger(u[i], 1e-100), STARVED_U))
            per_b, size = 1.0 / b, 0.0
            for m in range(antennas):
                size = add_dot(size, a[i, m], a[i, m])
            p[i], frame, weakest = exp * per_b, mul_add(w[i], per_b, frame), smaller(weakest, size)
        weighted_gram(users, antennas, a, p, wide, gram)
        share = report[0] * LN2 * frame / _above(1.0, gram, trial, per_pivot, n)
        report[0] = where(weakest == 0.0, 0.0, _gap(users, antennas, share))
        store_row(report, 0, gap, start)


@inline
def _above(level: Lanes, gram: Matrix, trial: Matrix, per_pivot: Block, n: int) -> Lanes:
    """A number above `level` and all eigenvalues, by at most twice the excess. Else infinity."""
    found, excess = math.inf, 2.0**-46
    while excess < 2.0**60:
        tried = level * (1.0 + excess)
        for i in range(n):
            for j in range(i + 1):
                trial[i, j] = negative(gram[i, j])
            trial[i, i] = trial[i, i] + tried
        found = where(cholesky(trial, per_pivot, n), smaller(found, tried), found)
        if not any_lane((found == math.inf) & (level > 0.0)):
            break
        excess *= 2
    return found


@inline
def _gap(users: int, antennas: int, share: Lanes) -> Lanes:
    """1 − value/bound, and enough for the rounding of both. A NaN ends as 1."""
    rounding = 4 * (users + antennas + 8) * min(users, antennas) * 2.0**-53
    return smaller(larger(0.0, 1.0 - share) + rounding, 1.0)
