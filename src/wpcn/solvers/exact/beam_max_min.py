"""The energy covariance of the best common rate, by a primal-dual interior-point method.

docs/beamforming.md derives it. Write aᵢᴴ = √cᵢ·xᵢ with ‖xᵢ‖ = 1, and V = τ₀S. User i needs at
least the energy bᵢ = βᵢ/cᵢ. With the price yᵢ of their energy, the method follows, as ν → 0,

    V·Z = ν·I,   Z = I − Σ yᵢ·xᵢᴴxᵢ                  V ≻ 0 and Z ≻ 0
    pᵢ = xᵢ·V·xᵢᴴ − bᵢ = ν/yᵢ + bᵢ·hᵢ                 the spare energy, kept positive
    hᵢ = (e^uᵢ − 1 − uᵢ)/uᵢ,   yᵢ·q(uᵢ) = cᵢ          q(u) = eᵘ·(u − 1) + 1

It takes the HKM direction with Mehrotra's correction. After each step it changes the basis so that
Z = I again. V then stays near ν·I, and no small matrix is ill-conditioned.
"""

import math

from wpcn.numerics.algebra import cholesky, divide, multiply, multiply_hermitian, new_matrix
from wpcn.numerics.blocks import Block, load, new_block, store
from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import INPUT, MATRIX, Floats, compiled, inline, kernel
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    larger,
    mul_add,
    smaller,
    spread,
    sqrt,
    unless,
    where,
)
from wpcn.numerics.matrices import (
    Matrix,
    add_dot,
    add_product,
    choose,
    conj,
    negative,
    real,
    real_matrix,
)
from wpcn.solvers.exact.max_sum import solve_lemma_1

MAX_STEPS = 150
LAST_GAP = 1e-10
REACH = 0.93  # of the way to the boundary


@kernel(INPUT, INPUT, MATRIX, MATRIX, MATRIX)
def fair_beams(
    vectors: Floats, weights: Floats, beams: Floats, log_snrs: Floats, counts: Floats
) -> None:
    """Fill `beams` (N, M, min(K, M)), a factor of V, and the u (N, K) of the dual optimum."""
    users = weights.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    n = min(users, antennas)
    a, basis, found = new_matrix(users, antennas), new_matrix(n, antennas), new_matrix(antennas, n)
    x, xv = new_matrix(users + antennas, n), new_matrix(users, n)
    v, dv, dz, cross = new_matrix(n, n), new_matrix(n, n), new_matrix(n, n), new_matrix(n, n)
    one, two = new_matrix(n, n), new_matrix(n, n)
    schur = real_matrix(new_block(users * users), users)
    b, c, y, p, u = (
        new_block(users),
        new_block(users),
        new_block(users),
        new_block(users),
        new_block(users),
    )
    dy, dp, need, slope = new_block(users), new_block(users), new_block(users), new_block(users)
    per_y, found_u, per_pivot, pivots = (
        new_block(users),
        new_block(users),
        new_block(users),
        new_block(n),
    )
    report = new_block(1)
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(b, weights, start)
        _normalise(users, antennas, a, b, c)
        _enter_span(users, antennas, a, basis, x)

        for i in range(users):
            y[i] = dy[i] = 0.9 / users
        _price(users, n, x, dy, dz)
        for i in range(n):
            for j in range(n):
                v[i, j] = dv[i, j] = 0.0
        _needs(users, b, c, y, per_y, u, need, slope)
        energy = spread(0.0)
        for i in range(users):
            energy = larger(energy, 2.0 * (b[i] + need[i]))
        for i in range(users):
            p[i] = energy - b[i]
        for i in range(n):
            v[i, i] = energy
        active = energy > 0.0
        step = spread(1.0)
        centring = step * 0.25
        report[0] = 0.0

        for steps in range(MAX_STEPS):
            _rescale(users + antennas, n, step, x, v, dv, dz, one, two, pivots)
            frame = _needs(users, b, c, y, per_y, u, need, slope)
            slack = short = 0.0
            for i in range(n):
                slack += real(v[i, i])
            for i in range(users):
                spare = p[i] - need[i]
                slack = mul_add(y[i], larger(spare, 0.0), slack)
                short += where(spare < 0.0, y[i] * spare * (spare / p[i]), 0.0)
                slope[i] = mul_add(slope[i], smaller(p[i], need[i]), larger(spare, 0.0)) * per_y[i]
            going = (slack + short > LAST_GAP * frame) & (steps < MAX_STEPS - 1)
            done = unless(active, going)
            if any_lane(done):
                _keep(users, antennas, n, done, x, v, u, one, pivots, found, found_u)
            active = active & going
            if not any_lane(active):
                break
            report[0] += where(active, 1.0, 0.0)

            _schur(users, n, x, v, slope, xv, schur, per_pivot)
            for i in range(users):
                dp[i] = need[i]
                dy[i] = need[i] + b[i]
            for i in range(n):
                for j in range(n):
                    cross[i, j] = 0.0
            _direction(users, n, x, v, p, slope, schur, per_pivot, cross, one, dy, dp, dz, dv)

            nu = centring * slack / float(users + n)
            multiply(one, dv, dz, n, n, n)
            for i in range(n):
                for j in range(n):
                    cross[i, j] = (one[i, j] + conj(one[j, i])) * -0.5
                cross[i, i] = cross[i, i] + nu
            multiply(xv, x, cross, users, n, n)
            for i in range(users):
                dp[i] = mul_add(nu, per_y[i], need[i]) - slope[i] * dy[i] * (dp[i] / p[i])
                given = 0.0
                for j in range(n):
                    given = add_dot(given, xv[i, j], x[i, j])
                dy[i] = dp[i] + b[i] - given
            _direction(users, n, x, v, p, slope, schur, per_pivot, cross, one, dy, dp, dz, dv)

            limit = spread(REACH)
            for i in range(users):
                limit = larger(limit, 0.0 - smaller(dy[i] * per_y[i], dp[i] / p[i]))
            step = REACH * _longest_step(n, active, 1.0 / limit, v, dv, dz, one, pivots)
            centring = larger((1.0 - step) * (1.0 - step), 0.03)
            step = where(active, step, 0.0)
            for i in range(users):
                y[i], p[i] = mul_add(step, dy[i], y[i]), mul_add(step, dp[i], p[i])
        store(found.block, beams, start)
        store(found_u, log_snrs, start)
        store(report, counts, start)


@compiled
def _normalise(users: int, antennas: int, a: Matrix, b: Block, c: Block) -> None:
    for i in range(users):
        size = 0.0
        for m in range(antennas):
            size = add_dot(size, a[i, m], a[i, m])
        silent = size == 0.0  # the value is then 0 under any covariance, so solve a stand-in
        a[i, 0], c[i] = choose(silent, 1.0, a[i, 0]), where(silent, 1.0, size)
        b[i] /= c[i]
        scale = 1.0 / sqrt(c[i])
        for m in range(antennas):
            a[i, m] = a[i, m] * scale


@compiled
def _enter_span(users: int, antennas: int, a: Matrix, basis: Matrix, x: Matrix) -> None:
    """Fill the first K rows of X with the xᵢ, and the other M with the basis that they are in."""
    n = min(users, antennas)
    for j in range(n):
        for m in range(antennas):
            basis[j, m] = a[j, m] if n < antennas else 1.0 * (j == m)
        for _ in range(2 if n < antennas else 0):  # Gram-Schmidt needs a second pass
            for k in range(j):
                overlap = 0.0
                for m in range(antennas):
                    overlap = add_product(overlap, basis[k, m], basis[j, m])
                for m in range(antennas):
                    basis[j, m] = add_product(basis[j, m], negative(basis[k, m]), overlap)
            size = 0.0
            for m in range(antennas):
                size = add_dot(size, basis[j, m], basis[j, m])
            scale = where(size > 1e-28, 1.0 / sqrt(size), 0.0)
            for m in range(antennas):
                basis[j, m] = basis[j, m] * scale
    multiply(x, a, basis, users, n, antennas)
    for j in range(n):
        for i in range(users):
            x[i, j] = conj(x[i, j])
        for m in range(antennas):
            x[users + m, j] = basis[j, m]


@compiled
def _needs(
    users: int, b: Block, c: Block, y: Block, per_y: Block, u: Block, need: Block, slope: Block
) -> Lanes:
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


@compiled
def _price(users: int, n: int, x: Matrix, dy: Block, dz: Matrix) -> None:
    """ΔZ = −Σ Δyᵢ·xᵢᴴxᵢ."""
    for j in range(n):
        for k in range(j + 1):
            total = 0.0
            for i in range(users):
                total = add_product(total, negative(x[i, k]) * dy[i], x[i, j])
            dz[j, k], dz[k, j] = total, conj(total)
        dz[j, j] = real(dz[j, j])


@compiled
def _rescale(
    rows: int,
    n: int,
    step: Lanes,
    x: Matrix,
    v: Matrix,
    dv: Matrix,
    dz: Matrix,
    one: Matrix,
    two: Matrix,
    pivots: Block,
) -> None:
    """Step to Z = I + step·ΔZ = L·Lᴴ, and make that I again: X ← X·L⁻ᴴ and V ← Lᴴ·V·L."""
    for i in range(n):
        for j in range(n):
            v[i, j] = add_product(v[i, j], dv[i, j], step)
            one[i, j] = dz[i, j] * step
        one[i, i] = one[i, i] + 1.0
    cholesky(one, pivots, n)
    divide(x, one, pivots, rows, n)
    for i in range(n):
        for j in range(i):
            one[j, i], one[i, j] = conj(one[i, j]), 0.0
    multiply(two, one, v, n, n, n)
    multiply_hermitian(v, two, one, n, n)


@compiled
def _schur(
    users: int,
    n: int,
    x: Matrix,
    v: Matrix,
    slope: Block,
    xv: Matrix,
    schur: Matrix,
    per_pivot: Block,
) -> None:
    multiply(xv, x, v, users, n, n)
    for i in range(users):
        for j in range(i + 1):
            primal = dual = 0.0
            for k in range(n):
                primal = add_product(primal, xv[i, k], x[j, k])
                dual = add_product(dual, x[i, k], x[j, k])
            schur[i, j] = add_dot(0.0, primal, dual)
        schur[i, i] = mul_add(schur[i, i], 1 + 1e-14, slope[i])
    cholesky(schur, per_pivot, users)


@compiled
def _direction(
    users: int,
    n: int,
    x: Matrix,
    v: Matrix,
    p: Block,
    slope: Block,
    schur: Matrix,
    per_pivot: Block,
    cross: Matrix,
    one: Matrix,
    dy: Block,
    dp: Block,
    dz: Matrix,
    dv: Matrix,
) -> None:
    for i in range(users):
        total = dy[i]
        for k in range(i):
            total = mul_add(negative(schur[i, k]), dy[k], total)
        dy[i] = total * per_pivot[i]
    for i in range(users - 1, -1, -1):
        total = dy[i]
        for k in range(users - 1, i, -1):
            total = mul_add(negative(schur[k, i]), dy[k], total)
        dy[i] = total * per_pivot[i]
        dp[i] -= mul_add(slope[i], dy[i], p[i])
    _price(users, n, x, dy, dz)
    multiply(one, v, dz, n, n, n)
    for i in range(n):
        for j in range(n):
            dv[i, j] = cross[i, j] - v[i, j] - (one[i, j] + conj(one[j, i])) * 0.5


@compiled
def _longest_step(
    n: int, active: Mask, step: Lanes, v: Matrix, dv: Matrix, dz: Matrix, one: Matrix, pivots: Block
) -> Lanes:
    for side in range(2):
        cut = 0.04
        for _ in range(30):
            for i in range(n):
                for j in range(i + 1):
                    one[i, j] = (
                        add_product(v[i, j], dv[i, j], step)
                        if side
                        else add_product(1.0 * (i == j), dz[i, j], step)
                    )
            shorter = where(cholesky(one, pivots, n), step, step * (1 - cut))
            outside = active & (shorter < step)
            step, cut = shorter, min(1.7 * cut, 0.4)
            if not any_lane(outside):
                break
    return step


@compiled
def _keep(
    users: int,
    antennas: int,
    n: int,
    done: Mask,
    x: Matrix,
    v: Matrix,
    u: Block,
    one: Matrix,
    pivots: Block,
    found: Matrix,
    found_u: Block,
) -> None:
    for i in range(n):
        for j in range(i + 1):
            one[i, j] = v[i, j]
    cholesky(one, pivots, n)
    for m in range(antennas):
        for j in range(n):
            total = 0.0
            for k in range(j, n):
                total = add_product(total, x[users + m, k], conj(one[k, j]))
            found[m, j] = choose(done, total, found[m, j])
    for i in range(users):
        found_u[i] = where(done, u[i], found_u[i])
