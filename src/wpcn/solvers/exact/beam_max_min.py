"""The energy covariance of the best common rate, by a primal-dual interior-point method.

docs/explanation/solvers.md derives it. Write aᵢᴴ = √cᵢ·xᵢ with ‖xᵢ‖ = 1, and V = τ₀S. User i
needs the energy bᵢ = βᵢ/cᵢ, and bᵢhᵢ more. With the price yᵢ of that energy, the method follows
this path as ν → 0:

    V·Z = ν·I,   Z = I − Σ yᵢ·xᵢᴴxᵢ                  V ≻ 0 and Z ≻ 0
    pᵢ = xᵢ·V·xᵢᴴ − bᵢ = ν/yᵢ + bᵢhᵢ                  the spare energy, kept positive
    hᵢ = (e^uᵢ − 1 − uᵢ)/uᵢ,   yᵢ·q(uᵢ) = cᵢ          q(u) = eᵘ·(u − 1) + 1

It takes the HKM direction with Mehrotra's correction. After each step it changes the basis so that
Z = I again. V then stays near ν·I, and neither becomes ill-conditioned.
"""

import math

from numba import types

from wpcn.numerics.algebra import dot_rows, multiply_by_adjoint, orthonormalise
from wpcn.numerics.blocks import Block, load, new_block, store, store_row
from wpcn.numerics.elementary import exponentials
from wpcn.numerics.jit import INPUT, MATRIX, Counts, Floats, compiled, inline, kernel
from wpcn.numerics.lanes import (
    WIDTH,
    Lanes,
    Mask,
    any_lane,
    broadcast_to_lanes,
    larger,
    magnitude,
    mul_add,
    smaller,
    sqrt,
    where,
)
from wpcn.numerics.matrices import Matrix, choose, complex_matrix, conj, real, real_matrix
from wpcn.solvers.exact.beam_schur import factor_schur, solve_schur
from wpcn.solvers.exact.beam_step import (
    advance,
    fill_corrected_target,
    fill_dual_direction,
    fill_primal_direction,
    shorten,
)
from wpcn.solvers.exact.max_sum import guess_lemma_1

MAX_STEPS = 100
LAST_DUALITY_GAP = 3e-10  # for much less, rounding keeps the prices from settling, as ν is so small
KEPT_DUALITY_GAP = 10 * LAST_DUALITY_GAP  # after the start, no worse iterate is put aside
LOWEST_TARGET_GAP = 0.3 * LAST_DUALITY_GAP  # a step that aimed lower would chase rounding errors
REACH = 0.96  # a step goes this share of the way to the boundary
FIRST_PRICE_SUM = 0.9  # below 1, so that Z starts positive definite
FIRST_ENERGY_MARGIN = 1.2  # above 1, so that every user starts with energy to spare
FIRST_CENTRING = 0.25  # a step aims at this share of the present ν
LEAST_CENTRING = 0.03
DAMPING_PER_STEP = 1.5  # the correction counts in full if 1/1.5 of the predicted step is feasible
HALLEY_STEPS = 2


@kernel(INPUT, INPUT, MATRIX, MATRIX, types.int64[::1])
def fair_beams(
    vectors: Floats, weights: Floats, beams: Floats, log_snrs: Floats, steps: Counts
) -> None:
    """Find the energy beams of the best common rate, by a primal-dual interior-point method.

    From the channels `vectors` (N, K, M), it fills `beams` (N, M, min(K, M)) with a factor of
    V = τ₀S, `log_snrs` (N, K) with the u = ln(1 + SNR) of the dual optimum, and the `steps` taken.
    Complex arrays are seen as rows of floats.
    """
    users = weights.shape[1]
    antennas = vectors.shape[1] // (2 * users)
    size = min(users, antennas)  # of the space that the channels span

    a = complex_matrix(users, antennas)  # the channels
    span = complex_matrix(size, antennas)
    basis = complex_matrix(antennas, size)
    x = complex_matrix(users, size)  # the channels' directions, in that basis
    product = complex_matrix(users, size)  # X times another matrix
    beam = complex_matrix(antennas, size)

    v = complex_matrix(size, size)  # the primal matrix
    dv = complex_matrix(size, size)
    root = complex_matrix(size, size)  # V = rootᴴ·root
    z = complex_matrix(size, size)  # the dual matrix, which each new basis keeps at I
    dz = complex_matrix(size, size)
    target = complex_matrix(size, size)  # for V·Z
    schur = real_matrix(users, users)
    schur_high = real_matrix(users, users)
    schur_low = real_matrix(users, users)

    b = new_block(users)  # the least energy that each user needs
    c = new_block(users)  # the gain of their channel
    y = new_block(users)  # the price of their energy
    per_y = new_block(users)
    dy = new_block(users)
    p = new_block(users)  # the energy that they get beyond b
    dp = new_block(users)
    need = new_block(users)  # the energy that they need beyond b
    slope = new_block(users)
    u = new_block(users)

    best_beam = new_block(beams.shape[1])
    best_u = new_block(users)
    step_count = new_block(1)

    _fill_diagonal(z, broadcast_to_lanes(1.0))
    for start in range(0, len(vectors), WIDTH):
        load(a.block, vectors, start)
        load(b, weights, start)
        _normalise_channels(a, b, c)
        _project_onto_span(a, span, x, basis)

        # Begin at equal prices, and equal power in all directions. The first step leads to that Z.
        for i in range(users):
            y[i] = FIRST_PRICE_SUM / users
        _fill_needs(users, b, c, y, per_y, u, need, slope)
        energy = broadcast_to_lanes(0.0)
        for i in range(users):
            energy = larger(energy, FIRST_ENERGY_MARGIN * (b[i] + need[i]))
        for i in range(users):
            p[i] = energy - b[i]
        _fill_diagonal(v, energy)
        _fill_diagonal(dv, broadcast_to_lanes(0.0))
        fill_dual_direction(x, y, dz)

        step = broadcast_to_lanes(1.0)
        centring = broadcast_to_lanes(FIRST_CENTRING)
        best_duality_gap = broadcast_to_lanes(math.inf)
        active = step > 0.0
        step_count[0] = 0.0

        for iteration in range(MAX_STEPS):
            advance(step, x, basis, v, dv, dz, root)
            multiply_by_adjoint(product, x, root)
            frame = _fill_needs(users, b, c, y, per_y, u, need, slope)
            complementarity, duality_gap = _measure_progress(frame, v, product, b, y, p, need)

            # Put the best iterate aside, so that a finished lane may run wild.
            worst_kept = KEPT_DUALITY_GAP if iteration else math.inf
            is_best = active & (duality_gap < smaller(best_duality_gap, worst_kept))
            if any_lane(is_best):
                best_duality_gap = where(is_best, duality_gap, best_duality_gap)
                multiply_by_adjoint(beam, basis, root)
                _copy_lanes(is_best, beam.block, best_beam, beams.shape[1])
                _copy_lanes(is_best, u, best_u, users)

            active = active & (duality_gap > LAST_DUALITY_GAP)
            if not any_lane(active):
                break
            step_count[0] += where(active, 1.0, 0.0)

            for i in range(users):  # Δpᵢ = (its target) − pᵢ − slopeᵢ·Δyᵢ
                spare = larger(p[i] - need[i], 0.0)
                slope[i] = mul_add(slope[i], smaller(p[i], need[i]), spare) * per_y[i]
            factor_schur(schur, x, product, slope, active, schur_high, schur_low)

            # Predict, aiming at ν = 0.
            _fill_diagonal(target, broadcast_to_lanes(0.0))
            for i in range(users):
                dp[i] = need[i]
                dy[i] = need[i] + b[i]
            overshoot = _solve_user_directions(schur, slope, per_y, p, dy, dp)
            damping = smaller(DAMPING_PER_STEP / overshoot, 1.0)
            fill_dual_direction(x, dy, dz)
            fill_primal_direction(v, dz, target, dv)

            # Correct. A correction that lowers a user's target can drive their price to 0, and jam.
            nu = larger(centring * complementarity, LOWEST_TARGET_GAP * frame) / float(users + size)
            fill_corrected_target(nu, damping, dv, dz, target)
            multiply_by_adjoint(product, x, target)
            for i in range(users):
                second_order = smaller(slope[i] * dy[i] * (dp[i] / p[i]), 0.0)
                dp[i] = mul_add(nu, per_y[i], need[i]) - damping * second_order
                dy[i] = dp[i] + b[i] - dot_rows(product, i, x, i)
            overshoot = _solve_user_directions(schur, slope, per_y, p, dy, dp)
            fill_dual_direction(x, dy, dz)
            fill_primal_direction(v, dz, target, dv)

            # Choose a step that keeps y, p, Z and V positive. The next round moves Z and V.
            step = shorten(1.0 / overshoot, active, z, dz, root)
            step = REACH * shorten(step, active, v, dv, root)
            centring = larger((1.0 - step) * (1.0 - step), LEAST_CENTRING)
            step = where(active, step, 0.0)
            for i in range(users):
                y[i] = mul_add(step, dy[i], y[i])
                p[i] = mul_add(step, dp[i], p[i])

        store(best_beam, beams, start)
        store(best_u, log_snrs, start)
        store_row(step_count, 0, steps, start)


@compiled
def _normalise_channels(a: Matrix, b: Block, c: Block) -> None:
    """Scale each channel aᵢ to length 1, put its gain ‖aᵢ‖² into cᵢ, and divide bᵢ by that.

    b comes in as the weights β, and leaves as the least energy that each user needs.
    """
    for i in range(a.rows):
        gain = dot_rows(a, i, a, i)
        is_silent = gain == 0.0  # the value is then 0 under any covariance, so solve a stand-in
        a[i, 0] = choose(is_silent, 1.0, a[i, 0])
        c[i] = where(is_silent, 1.0, gain)

        b[i] /= c[i]
        scale = 1.0 / sqrt(c[i])
        for m in range(a.columns):
            a[i, m] = a[i, m] * scale


@compiled
def _project_onto_span(a: Matrix, span: Matrix, x: Matrix, basis: Matrix) -> None:
    """Fill an orthonormal `basis` for the channels aᵢ, and the rows of X with the aᵢᴴ in it.

    With fewer users than antennas, it covers only the space that the channels span. Otherwise it
    is the identity. `span` is scratch.
    """
    has_fewer_users = a.rows < a.columns
    for j in range(span.rows):
        for m in range(a.columns):
            if has_fewer_users:
                span[j, m] = a[j, m]
            else:
                span[j, m] = 1.0 * (j == m)
    if has_fewer_users:
        orthonormalise(span)

    multiply_by_adjoint(x, a, span)
    for j in range(span.rows):
        for i in range(a.rows):
            x[i, j] = conj(x[i, j])
        for m in range(a.columns):
            basis[m, j] = span[j, m]


@compiled
def _fill_needs(
    users: int, b: Block, c: Block, y: Block, per_y: Block, u: Block, need: Block, slope: Block
) -> Lanes:
    """Find the u = ln(1 + SNR) that each user chooses at the price y, and the energy it needs.

    u solves eᵘ·(u − 1) + 1 = c/y. `need` gets the energy beyond b, which is b·h with
    h = (eᵘ − 1 − u)/u. `slope` gets −d(ln h)/d(ln y), and `per_y` 1/y. It returns the dual
    objective, a lower bound on the frame in which all users can send their weights.
    """
    for i in range(users):
        per_y[i] = 1.0 / y[i]
        u[i] = guess_lemma_1(c[i] * per_y[i])

    for _ in range(HALLEY_STEPS):  # with the users innermost, their latencies overlap
        for i in range(users):
            exp, snr, tail = exponentials(u[i])  # eᵘ, eᵘ − 1 and eᵘ − 1 − u
            excess = snr * u[i] - tail - c[i] * per_y[i]
            u[i] -= excess * u[i] / (u[i] * u[i] * exp - excess * mul_add(0.5, u[i], 0.5))

    frame = 0.0
    for i in range(users):
        exp, snr, tail = exponentials(u[i])
        per_u = 1.0 / u[i]
        q_per_u = snr - tail * per_u
        need[i] = b[i] * tail * per_u
        slope[i] = q_per_u * q_per_u / (exp * tail)
        frame = mul_add(b[i] * y[i], exp, frame)
    return frame


@inline
def _measure_progress(
    frame: Lanes, v: Matrix, root_x: Matrix, b: Block, y: Block, p: Block, need: Block
) -> tuple[Lanes, Lanes]:
    """Return an iterate's complementarity, and an estimate of its relative duality gap.

    The complementarity is tr V plus each user's spare energy at its price y. On the central path,
    that is ν for each user and each row of V. The estimate also counts users who get less than
    they `need`, and how far the energy that V delivers has drifted from b + p.
    """
    complementarity = shortage = drift = 0.0
    for i in range(v.rows):
        complementarity += real(v[i, i])

    for i in range(root_x.rows):
        spare = p[i] - need[i]
        complementarity = mul_add(y[i], larger(spare, 0.0), complementarity)
        shortage += where(spare < 0.0, y[i] * spare * (spare / p[i]), 0.0)
        delivered = dot_rows(root_x, i, root_x, i)
        drift = larger(drift, magnitude(delivered / (b[i] + p[i]) - 1.0))

    duality_gap = (complementarity + shortage) / frame + drift
    return complementarity, duality_gap


@compiled
def _solve_user_directions(
    schur: Matrix, slope: Block, per_y: Block, p: Block, dy: Block, dp: Block
) -> Lanes:
    """Solve for the changes Δy in the users' prices, and Δp in their spare energy.

    `dy` comes in as the right side of the system that `schur` factors, and `dp` as the target for
    p. It returns 1/step for the step at which a y or p first reaches 0, but at least `REACH`.
    """
    solve_schur(schur, dy)

    overshoot = broadcast_to_lanes(REACH)
    for i in range(schur.rows):
        dp[i] -= mul_add(slope[i], dy[i], p[i])
        relative_fall = 0.0 - smaller(dy[i] * per_y[i], dp[i] / p[i])
        overshoot = larger(overshoot, relative_fall)
    return overshoot


@compiled
def _fill_diagonal(matrix: Matrix, value: Lanes) -> None:
    """Set `matrix` to value·I."""
    for i in range(matrix.rows):
        for j in range(matrix.rows):
            matrix[i, j] = 0.0
        matrix[i, i] = value


@inline
def _copy_lanes(mask: Mask, source: Block, target: Block, rows: int) -> None:
    for row in range(rows):
        target[row] = where(mask, source[row], target[row])
