"""What researchers use today for the max-min problem.

For one antenna, each maps γ (N, K) to τ (N, K+1). For several, each maps the channel vectors
(N, K, M) to V = τ₀S (N, M, M) and the users' slots (N, K).
"""

import math
import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import cvxpy as cp
import moreau
import numba
import numpy as np
from scipy import sparse
from scipy.optimize.elementwise import find_root
from scipy.special import lambertw

os.environ["RAYON_NUM_THREADS"] = "1"  # Moreau's threads: every method is timed on one

Beamformer = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def conic(users: int) -> Callable[[np.ndarray], np.ndarray]:
    """CVXPY with Clarabel's defaults. The problem is compiled once, with γ as its parameter."""
    gamma, tau, rate = cp.Parameter(users), cp.Variable(users + 1, nonneg=True), cp.Variable()
    rates = -cp.rel_entr(tau[1:], tau[1:] + gamma * tau[0])
    problem = cp.Problem(cp.Maximize(rate), [rates >= rate, cp.sum(tau) <= 1])

    def solve(batch: np.ndarray) -> np.ndarray:
        found = np.zeros((len(batch), users + 1))  # a failed solve gives nobody any time
        for n, row in enumerate(batch):
            gamma.value = row
            with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
                problem.solve(cp.CLARABEL, enforce_dpp=True)
                found[n] = 0 if tau.value is None else tau.value
        return found

    return solve


def conic_beams(users: int, antennas: int) -> Beamformer:
    """The same with several antennas. Each γᵢτ₀ is linear in V's M² real coordinates."""
    basis = _hermitian_basis(antennas)
    gains, v = cp.Parameter((users, len(basis))), cp.Variable(len(basis))
    tau, rate = cp.Variable(users), cp.Variable()
    embedded = _as_real(basis).reshape(len(basis), -1).T @ v
    constraints = [
        -cp.rel_entr(tau, tau + gains @ v) >= rate,
        cp.sum(v[:antennas]) + cp.sum(tau) <= 1,
        cp.reshape(embedded, (2 * antennas, 2 * antennas), order="C") >> 0,
    ]
    problem = cp.Problem(cp.Maximize(rate), constraints)

    def solve(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, slots = np.zeros((len(a), len(basis))), np.zeros((len(a), users))
        for n, row in enumerate(_csi(a, basis)):
            gains.value = row
            with suppress(cp.SolverError), warnings.catch_warnings(action="ignore"):
                problem.solve(cp.CLARABEL, enforce_dpp=True)
                if v.value is not None:
                    found[n], slots[n] = v.value, tau.value
        return np.einsum("nb,bij->nij", found, basis), slots

    return solve


def batched_conic(users: int, tolerance: float = 1e-8) -> Callable[[np.ndarray], np.ndarray]:
    """Moreau, called directly: the structure is compiled once, and a batch is one call.

    `tolerance` is absolute, and 1e-8 is its default. A rate in a deep fade is smaller than that.
    """
    solve = _moreau(users, 1, tolerance)
    return lambda gamma: solve(gamma[..., None])


def batched_conic_beams(users: int, antennas: int) -> Beamformer:
    basis, solve = _hermitian_basis(antennas), _moreau(users, antennas, 1e-8)

    def beamform(a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        v, slots = np.hsplit(solve(_csi(a, basis)), [len(basis)])
        return np.einsum("nb,bij->nij", v, basis), slots

    return beamform


def _moreau(users: int, antennas: int, tolerance: float) -> Callable[[np.ndarray], np.ndarray]:
    """Maps the gains (N, K, M²) to V's coordinates and the slots, side by side.

    With the rate R as a last unknown, b − A·x is: the unused time, which is 0; V, which is
    positive semidefinite; and each user's (R, τᵢ, τᵢ + γᵢτ₀), in the exponential cone.
    """
    size, user = antennas**2, np.arange(users)
    a = np.zeros((1 + 3 * users, size + users + 1))
    a[0, :antennas] = a[0, size:-1] = 1
    a[1::3, -1] = a[2 + 3 * user, size + user] = a[3 + 3 * user, size + user] = -1
    a[3::3, :size] = np.nan  # marks the entries that differ between realizations
    cones = {"num_zero_cones": 1, "num_exp_cones": users}
    if antennas > 1:  # with one, τ₀ ≥ 0 follows from R ≥ 0
        i, j = np.tril_indices(2 * antennas)
        triangle = _as_real(_hermitian_basis(antennas))[:, i, j] * np.where(i == j, 1, math.sqrt(2))
        a = np.vstack([a[:1], np.pad(-triangle.T, ((0, 0), (0, users + 1))), a[1:]])
        cones["psd_dims"] = [2 * antennas]
    pattern, (m, n) = sparse.csr_array(a), a.shape

    @cache
    def compiled(count: int) -> moreau.CompiledSolver:
        method = moreau.IPMSettings(
            direct_solve_method="qdldl", tol_gap_abs=tolerance, tol_feas=tolerance
        )
        settings = moreau.Settings(device="cpu", batch_size=count, ipm_settings=method)
        structure = [0] * (n + 1), [], pattern.indptr, pattern.indices
        return moreau.CompiledSolver(n, m, *structure, moreau.Cones(**cones), settings)

    def solve(gains: np.ndarray) -> np.ndarray:
        count = len(gains)
        values, solver = np.tile(pattern.data, (count, 1)), compiled(count)
        values[:, np.isnan(pattern.data)] = -gains.reshape(count, -1)
        solver.setup(np.empty((count, 0)), values)
        q, b = np.zeros((count, n)), np.zeros((count, m))
        q[:, -1], b[:, 0] = -1, 1
        return np.nan_to_num(solver.solve(q, b).x[:, :-1])

    return solve


def _hermitian_basis(antennas: int) -> np.ndarray:
    """M² matrices, the diagonal ones first, whose real combinations are the Hermitian ones."""
    unit = np.eye(antennas**2).reshape(antennas, antennas, antennas, antennas)
    above = unit[np.triu_indices(antennas, 1)]
    diagonal = unit[np.diag_indices(antennas)]
    return np.concatenate([diagonal, above + above.mT, 1j * (above - above.mT)])


def _as_real(matrices: np.ndarray) -> np.ndarray:
    """Real matrices of twice the size, with the same eigenvalues."""
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _csi(a: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """aᵢᴴ·B·aᵢ for each B of the basis. Not by BLAS, whose threads would go on spinning."""
    outer = a.conj()[..., None] * a[..., None, :]
    return np.einsum("nkij,bij->nkb", outer, basis).real


def lambert_w(gamma: np.ndarray) -> np.ndarray:
    """One root for each realization, vectorised, with every user's SNR in closed form.

    The equations are those of docs/explanation/solvers.md, and the unknown is ln y.
    """
    weakest = gamma.min(axis=1)

    def log_snrs(log_y: np.ndarray, row: np.ndarray) -> np.ndarray:
        r = (weakest[row] / (1 + np.exp(log_y)))[:, None] / gamma[row]
        u = -lambertw(-r * np.exp(-r), -1).real - r
        # Near its branch point W loses every digit, and a series takes over.
        y = (1 - r) / r
        return np.where(y < 1e-3, y * (2 - y * (4 / 3 - y * 10 / 9)), u)

    def condition(log_y: np.ndarray, row: np.ndarray) -> np.ndarray:
        u = log_snrs(log_y, row)
        q = np.where(u < 1e-4, u**2 * (1 / 2 + u / 3), np.exp(u) * (u - 1) + 1)
        return np.log((gamma[row] / q).sum(axis=1))

    rows, middle = np.arange(len(gamma)), np.log(weakest / 2) / 2
    log_y = find_root(
        condition, (middle - 3, middle + 12), args=(rows,), tolerances={"xatol": 1e-6}
    ).x
    slots = np.column_stack([(1 + np.exp(log_y)) / weakest, 1 / log_snrs(log_y, rows)])
    return slots / slots.sum(axis=1, keepdims=True)


@numba.njit
def libm_log1p(values: np.ndarray, out: np.ndarray) -> None:
    """The unit of cost: one scalar call into the C library for each value."""
    for i in range(len(values)):
        out[i] = math.log1p(values[i])
