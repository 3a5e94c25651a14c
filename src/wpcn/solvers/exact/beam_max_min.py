"""The energy covariance of the best common rate, by a primal-dual interior-point method.

docs/beamforming.md derives it. Write aᵢᴴ = √cᵢ·xᵢ with ‖xᵢ‖ = 1, and V = τ₀S. User i needs the
energy bᵢ = βᵢ/cᵢ, and bᵢhᵢ more. With the price yᵢ of that energy, the method follows, as ν → 0,

    V·Z = ν·I,   Z = I − Σ yᵢ·xᵢᴴxᵢ                  V ≻ 0 and Z ≻ 0
    pᵢ = xᵢ·V·xᵢᴴ − bᵢ = ν/yᵢ + bᵢhᵢ                  the spare energy, kept positive
    hᵢ = (e^uᵢ − 1 − uᵢ)/uᵢ,   yᵢ·q(uᵢ) = cᵢ          q(u) = eᵘ·(u − 1) + 1

It takes the HKM direction with Mehrotra's correction. After each step it changes the basis so that
Z = I again. V then stays near ν·I, and neither becomes ill-conditioned.
"""

import math

from wpcn.numerics.algebra import (
    cholesky,
    divide,
    dot_rows,
    multiply,
    multiply_hermitian,
    orthonormalise,
    to_upper,
)
from wpcn.numerics.blocks import Block, load, new_block, store
from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import INPUT, MATRIX, Floats, compiled, inline, kernel
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    larger,
    magnitude,
    mul_add,
    smaller,
    spread,
    sqrt,
    unless,
    where,
)
from wpcn.numerics.matrices import (
    Matrix,
    add_product,
    choose,
    complex_matrix,
    conj,
    negative,
    real,
    real_matrix,
)
from wpcn.solvers.exact.beam_schur import factor_schur, solve_schur
from wpcn.solvers.exact.max_sum import solve_lemma_1

MAX_STEPS = 100
LAST_GAP = 3e-10
REACH = 0.96  # of the way to the boundary


@kernel(INPUT, INPUT, MATRIX, MATRIX, MATRIX)
def fair_beams(
    vectors: Floats, weights: Floats, beams: Floats, log_snrs: Floats, counts: Floats
) -> None:
    """Fill `beams` (N, M, min(K, M)), a factor of V, and the u (N, K) of the dual optimum."""
    users = weights.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    n = min(users, antennas)
    a, span = complex_matrix(users, antennas), complex_matrix(n, antennas)
    basis, beam, best_beam = (
        complex_matrix(antennas, n),
        complex_matrix(antennas, n),
        complex_matrix(antennas, n),
    )
    x, product = complex_matrix(users, n), complex_matrix(users, n)
    v, dv, dz = complex_matrix(n, n), complex_matrix(n, n), complex_matrix(n, n)
    aim, one, two = complex_matrix(n, n), complex_matrix(n, n), complex_matrix(n, n)
    schur, high, low = (
        real_matrix(users, users),
        real_matrix(users, users),
        real_matrix(users, users),
    )
    b, c, y, per_y = new_block(users), new_block(users), new_block(users), new_block(users)
    p, dy, dp, u = new_block(users), new_block(users), new_block(users), new_block(users)
    need, slope, best_u = new_block(users), new_block(users), new_block(users)
    report = new_block(1)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(b, weights, start)
        _enter_span(a, b, c, span, x, basis)
        for i in range(users):
            y[i] = 0.9 / users
        _needs(users, b, c, y, per_y, u, need, slope)
        _begin(x, b, y, need, p, v, dv, dz)
        step, centring, best = spread(1.0), spread(0.25), spread(math.inf)
        active = step > 0.0
        report[0] = 0.0

        for _ in range(MAX_STEPS):
            _advance(step, x, basis, v, dv, dz, one, two)
            multiply(product, x, one)
            frame = _needs(users, b, c, y, per_y, u, need, slope)
            slack, gap = _measure(frame, v, product, b, y, p, need)
            better = active & (gap < smaller(best, 10 * LAST_GAP))
            if any_lane(better):
                best = where(better, gap, best)
                multiply(beam, basis, one)
                _keep(better, beam.block, best_beam.block, 2 * antennas * n)
                _keep(better, u, best_u, users)
            active = active & (gap > LAST_GAP)
            if not any_lane(active):
                break
            report[0] += where(active, 1.0, 0.0)

            for i in range(users):
                spare = larger(p[i] - need[i], 0.0)
                slope[i] = mul_add(slope[i], smaller(p[i], need[i]), spare) * per_y[i]
                dp[i], dy[i] = need[i], need[i] + b[i]
            factor_schur(schur, x, product, slope, active, high, low)
            for row in range(2 * n * n):
                aim.block[row] = 0.0
            _direction(x, v, p, slope, schur, aim, dy, dp, dz, dv, one)

            nu = larger(centring * slack, 0.3 * LAST_GAP * frame) / float(users + n)
            trust = smaller(1.5 / _overshoot(users, per_y, dy, p, dp), 1.0)
            multiply(one, dv, dz)
            for i in range(n):
                for j in range(n):
                    aim[i, j] = (one[i, j] + conj(one[j, i])) * (-0.5 * trust)
                aim[i, i] = aim[i, i] + nu
            multiply(product, x, aim)
            for i in range(users):
                curve = smaller(slope[i] * dy[i] * (dp[i] / p[i]), 0.0)
                dp[i] = mul_add(nu, per_y[i], need[i]) - trust * curve
                dy[i] = dp[i] + b[i] - dot_rows(product, i, x, i)
            _direction(x, v, p, slope, schur, aim, dy, dp, dz, dv, one)

            step = 1.0 / _overshoot(users, per_y, dy, p, dp)
            step = REACH * _longest_step(active, step, v, dv, dz, one)
            centring = larger((1.0 - step) * (1.0 - step), 0.03)
            step = where(active, step, 0.0)
            for i in range(users):
                y[i], p[i] = mul_add(step, dy[i], y[i]), mul_add(step, dp[i], p[i])
        store(best_beam.block, beams, start)
        store(best_u, log_snrs, start)
        store(report, counts, start)


@compiled
def _enter_span(a: Matrix, b: Block, c: Block, span: Matrix, x: Matrix, basis: Matrix) -> None:
    """Turn β into b, and fill c. Fill X, in a `basis` of the space that the channels span."""
    for i in range(a.rows):
        size = dot_rows(a, i, a, i)
        silent = size == 0.0  # the value is then 0 under any covariance, so solve a stand-in
        a[i, 0], c[i] = choose(silent, 1.0, a[i, 0]), where(silent, 1.0, size)
        b[i] /= c[i]
        scale = 1.0 / sqrt(c[i])
        for m in range(a.columns):
            a[i, m] = a[i, m] * scale
    for j in range(span.rows):
        for m in range(a.columns):
            span[j, m] = a[j, m] if a.rows < a.columns else 1.0 * (j == m)
    if a.rows < a.columns:
        orthonormalise(span)
    multiply(x, a, span)
    for j in range(span.rows):
        for i in range(a.rows):
            x[i, j] = conj(x[i, j])
        for m in range(a.columns):
            basis[m, j] = span[j, m]


@inline
def _begin(
    x: Matrix, b: Block, y: Block, need: Block, p: Block, v: Matrix, dv: Matrix, dz: Matrix
) -> None:
    """Equal power in all directions, a fifth more than any user needs. ΔZ leads from I to Z."""
    energy = 0.0
    for i in range(x.rows):
        energy = larger(energy, 1.2 * (b[i] + need[i]))
    for i in range(x.rows):
        p[i] = energy - b[i]
    for i in range(v.rows):
        for j in range(v.rows):
            v[i, j] = dv[i, j] = 0.0
        v[i, i] = energy
    _price(x, y, dz)


@compiled
def _needs(
    users: int, b: Block, c: Block, y: Block, per_y: Block, u: Block, need: Block, slope: Block
) -> Lanes:
    """Fill u, bh and −d(ln h)/d(ln y). Return the dual objective, a bound on the frame."""
    frame = 0.0
    for i in range(users):
        per_y[i] = 1.0 / y[i]
        u[i] = solve_lemma_1(c[i] * per_y[i])
        exp, z, tail = exponentials(u[i])
        per_u = 1.0 / u[i]
        q_per_u = (z * u[i] - tail) * per_u
        need[i], slope[i] = b[i] * tail * per_u, q_per_u * q_per_u / (exp * tail)
        frame = mul_add(b[i] * y[i], exp, frame)
    return frame


@inline
def _measure(
    frame: Lanes, v: Matrix, root_x: Matrix, b: Block, y: Block, p: Block, need: Block
) -> tuple[Lanes, Lanes]:
    """The sum that is (K + M)·ν on the path, and an estimate of the relative gap."""
    slack = short = drift = 0.0
    for i in range(v.rows):
        slack += real(v[i, i])
    for i in range(root_x.rows):
        spare = p[i] - need[i]
        slack = mul_add(y[i], larger(spare, 0.0), slack)
        short += where(spare < 0.0, y[i] * spare * (spare / p[i]), 0.0)
        drift = larger(drift, magnitude(dot_rows(root_x, i, root_x, i) / (b[i] + p[i]) - 1.0))
    return slack, (slack + short) / frame + drift


@compiled
def _price(x: Matrix, dy: Block, dz: Matrix) -> None:
    """ΔZ = −Σ Δyᵢ·xᵢᴴxᵢ."""
    for j in range(dz.rows):
        for k in range(j + 1):
            total = 0.0
            for i in range(x.rows):
                total = add_product(total, negative(x[i, k]) * dy[i], x[i, j])
            dz[j, k], dz[k, j] = total, conj(total)
        dz[j, j] = real(dz[j, j])


@compiled
def _advance(
    step: Lanes,
    x: Matrix,
    basis: Matrix,
    v: Matrix,
    dv: Matrix,
    dz: Matrix,
    root: Matrix,
    two: Matrix,
) -> None:
    """Step to Z = I + step·ΔZ = L·Lᴴ, and make that I again: X ← X·L⁻ᴴ and V ← Lᴴ·V·L.

    Leaves V = rootᴴ·root.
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
    multiply(two, root, v)
    multiply_hermitian(v, two, root)
    for i in range(v.rows):
        for j in range(i + 1):
            root[i, j] = v[i, j]
    cholesky(root)
    to_upper(root)


@compiled
def _direction(
    x: Matrix,
    v: Matrix,
    p: Block,
    slope: Block,
    schur: Matrix,
    aim: Matrix,
    dy: Block,
    dp: Block,
    dz: Matrix,
    dv: Matrix,
    one: Matrix,
) -> None:
    """Newton's step towards V·Z = `aim`. On entry, `dp` is the aim of p and `dy` is H·Δy."""
    solve_schur(schur, dy)
    for i in range(x.rows):
        dp[i] -= mul_add(slope[i], dy[i], p[i])
    _price(x, dy, dz)
    multiply(one, v, dz)
    for i in range(v.rows):
        for j in range(v.rows):
            dv[i, j] = aim[i, j] - v[i, j] - (one[i, j] + conj(one[j, i])) * 0.5


@inline
def _overshoot(users: int, per_y: Block, dy: Block, p: Block, dp: Block) -> Lanes:
    """1/step for the step that takes a y or a p to 0, but at least REACH."""
    found = spread(REACH)
    for i in range(users):
        found = larger(found, 0.0 - smaller(dy[i] * per_y[i], dp[i] / p[i]))
    return found


@compiled
def _longest_step(
    active: Mask, step: Lanes, v: Matrix, dv: Matrix, dz: Matrix, one: Matrix
) -> Lanes:
    """Shorten `step`, ever more boldly, until Z and then V stay positive definite."""
    for primal in range(2):
        cut = 0.04
        for _ in range(60):
            for i in range(v.rows):
                for j in range(i + 1):
                    now, change = (
                        (v[i, j], dv[i, j])
                        if primal
                        else (v[i, j] * 0.0 + 1.0 * (i == j), dz[i, j])
                    )
                    one[i, j] = add_product(now, change, step)
            outside = unless(active, cholesky(one))
            if not any_lane(outside):
                break
            step, cut = where(outside, step * (1 - cut), step), min(1.7 * cut, 0.4)
    return step


@inline
def _keep(mask: Mask, source: Block, target: Block, rows: int) -> None:
    for row in range(rows):
        target[row] = where(mask, source[row], target[row])
