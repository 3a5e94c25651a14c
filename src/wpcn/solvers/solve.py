"""The public solvers `max_min` and `max_sum`, which check the input, allocate and score.

A single call spends most of its time in Python, so this path makes as few calls as it can.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wpcn.errors import UserError, suggest
from wpcn.model.limits import CERTIFIED_GAP
from wpcn.model.score import score
from wpcn.numerics.batches import slice_rows
from wpcn.numerics.jit import Floats, Kernel
from wpcn.solvers.catalog import CATALOG, OPTIMAL, BuiltIn, Objective, kernel_of
from wpcn.solvers.checks import (
    WEIGHTS,
    WEIGHTS_OR_0,
    checked_gamma,
    checked_search,
    checked_weights,
)
from wpcn.solvers.driver import Allocation, solve_batch, unit_weights
from wpcn.solvers.search import Search, with_options


def _list_methods(objective: Objective) -> dict[str, str]:
    """Map each `method` that a caller may ask for to its allocator's name in the catalog."""
    exact = OPTIMAL[objective]
    methods = {"exact": exact}
    for name, entry in CATALOG.items():
        if entry.objective == objective and name != exact:
            methods[name] = name
    return methods


METHODS: dict[str, dict[str, str]] = {objective: _list_methods(objective) for objective in OPTIMAL}
EXACT = [CATALOG[name] for name in OPTIMAL.values()]
ITERATIVE_SLICE = 64  # their times vary widely, so small slices keep the threads evenly loaded


def max_min(
    gamma: ArrayLike,
    weights: ArrayLike | None = None,
    method: str = "exact",
    atol: float | None = None,
    rtol: float | None = None,
    *,
    options: Mapping[str, object] | None = None,
) -> Allocation:
    """Maximise minᵢ Rᵢ/βᵢ, where Rᵢ = τᵢ·log2(1 + γᵢτ₀/τᵢ) and Στ ≤ 1.

    Args:
        gamma: (..., K) each user's γ, linear.
        weights: β, positive, of shape (K,) or broadcasting against `gamma`. Not for "ellipsoid".
        method: "exact", "fixed_point" (the paper's Algorithm 1) or "ellipsoid" (our
            reconstruction of Ju and Zhang's method). Algorithm 1's bisection often cannot meet
            the paper's stop, and `converged` is then False.
        atol: the iterative methods' absolute tolerance. If neither is given we take 1e-3, the
            accuracy that the paper states.
        rtol: a relative tolerance in its place, which is our change to both methods.
        options: variations of the iterative methods, from docs/explanation/paper-methods.md.

    Returns:
        The times `tau` (..., K+1) as fractions of the frame, and the `rates` (..., K) and
        `value` (...) in bps/Hz.

    Raises:
        ValueError: for bad input, naming the first bad position.

    Example:
        >>> import wpcn
        >>> wpcn.max_min([10, 100]).rates.round(3).tolist()
        [1.429, 1.429]
    """
    return _solve("max_min", gamma, weights, method, atol, rtol, options)


def max_sum(
    gamma: ArrayLike,
    weights: ArrayLike | None = None,
    method: str = "exact",
    atol: float | None = None,
    rtol: float | None = None,
) -> Allocation:
    """Maximise Σwᵢ·Rᵢ, with w the `weights`. A user of weight 0 gets no time.

    Args:
        gamma: (..., K) each user's γ, linear.
        weights: w, not negative, of shape (K,) or broadcasting against `gamma`.
        method: "exact" (Lemma 1) or "golden_section" (the paper's route, which takes no weights).
        atol: the golden section's absolute tolerance, by default 1e-3.
        rtol: a relative tolerance in its place.

    Returns:
        The times `tau` (..., K+1) as fractions of the frame, and the `rates` (..., K) and
        `value` (...) in bps/Hz.

    Example:
        >>> import wpcn
        >>> wpcn.max_sum([10, 100]).rates.round(3).tolist()
        [0.357, 3.572]
    """
    return _solve("max_sum", gamma, weights, method, atol, rtol)


def _solve(
    objective: str,
    gamma: ArrayLike,
    weights: ArrayLike | None,
    method: str,
    atol: float | None,
    rtol: float | None,
    options: Mapping[str, object] | None = None,
) -> Allocation:
    """Check the arguments of `max_min` or `max_sum`, and run the method on every realization."""
    methods = METHODS[objective]
    if not isinstance(method, str) or method not in methods:
        raise UserError(f"{objective} has no method {method!r}. {suggest(method, methods)}")
    allocator_name = methods[method]
    entry = CATALOG[allocator_name]
    kernel = kernel_of(allocator_name)

    search = checked_search(atol, rtol)
    gamma = checked_gamma(gamma)
    if options is not None:
        if not isinstance(options, Mapping):
            raise UserError(f"options is {options!r}. Give a dictionary of names and values.")
        search = with_options(allocator_name, search, options)

    shape = gamma.shape
    users = shape[-1]
    if entry.max_users and users > entry.max_users:
        raise UserError(f"{method} takes up to {entry.max_users} users, not {users}. Use 'exact'.")

    if weights is None:
        weights = unit_weights(users)
    elif entry.weighted:
        kernel = kernel_of(allocator_name, weighted=True)
        allowed = WEIGHTS if objective == "max_min" else WEIGHTS_OR_0
        weights, shape = checked_weights(weights, allowed, shape)
        if gamma.shape != shape:
            gamma = np.broadcast_to(gamma, shape)  # the kernels count its rows
    else:
        raise UserError(f"The method {method!r} takes no weights. Use 'exact'.")

    rows_per_slice = ITERATIVE_SLICE if entry.iterative else slice_rows(users)
    fill = partial(_allocate_and_score, kernel, entry, search)
    return solve_batch(fill, Allocation, shape, (gamma, weights), rows_per_slice)


def _allocate_and_score(
    kernel: Kernel,
    entry: BuiltIn,
    search: Search,
    _start: int,
    gamma: Floats,
    weights: Floats,
    *fields: NDArray,
) -> None:
    """Run an allocator's kernel on one slice, and write its τ and score into the result's `fields`.

    An exact solver's answer is refused if the certificate does not prove it optimal.
    """
    tau, rates, value, certified_gap, converged = fields
    unused_counts = np.empty(len(gamma), np.int64)  # of operations and of updates
    kernel.run(gamma, weights, search, tau, unused_counts, unused_counts, converged)

    is_max_min = entry.objective == "max_min"
    widest_certified_gap = score.run(gamma, weights, tau, is_max_min, rates, value, certified_gap)
    if widest_certified_gap > CERTIFIED_GAP and entry in EXACT:
        raise UserError(
            f"The certificate failed, with a gap of {widest_certified_gap:.1e}, "
            f"for gamma = {gamma[np.argmax(certified_gap)]}. "
            "Use fewer users, or a narrower range of gamma and weights."
        )
