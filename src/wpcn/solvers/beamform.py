"""Joint energy beamforming and time allocation: the paper's Remark 1, for both objectives."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wpcn.errors import UserError, suggest
from wpcn.model.limits import CERTIFIED_BEAM_GAP
from wpcn.model.score import score
from wpcn.numerics.batches import for_each_slice, rows
from wpcn.numerics.jit import Floats
from wpcn.solvers.catalog import OPTIMAL, kernel_of
from wpcn.solvers.checks import checked_vectors, checked_weights, vector_rows, vector_slice
from wpcn.solvers.exact.beam_max_min import fair_beams
from wpcn.solvers.exact.beam_score import max_min_gap, sum_gap, transmit
from wpcn.solvers.exact.beam_sum import principal_beam, weighted_beam
from wpcn.solvers.search import Search
from wpcn.solvers.solve import Allocation


@dataclass(eq=False, slots=True)
class Beamformed(Allocation):
    """An energy covariance and a time allocation. `gap` is to the optimum over both.

    Attributes:
        covariance: (..., M, M) S, Hermitian and positive semidefinite, with trace 1.
        gamma: (..., K) each user's γ under it, aᵢᴴ·S·aᵢ.
    """

    covariance: NDArray[np.complex128]
    gamma: Floats


def beamform(
    a: ArrayLike, objective: str = "max_min", weights: ArrayLike | None = None
) -> Beamformed:
    """Optimise the energy covariance S and the time allocation together, with γᵢ = aᵢᴴ·S·aᵢ.

    Args:
        a: (..., K, M) complex: each user's channel from the M antennas, scaled so that ‖aᵢ‖² is
            their γ when all power is beamed at them.
        objective: "max_min" or "max_sum", as in the functions of those names.
        weights: positive, of shape (K,) or broadcasting against (..., K).

    Raises:
        ValueError: for bad input, naming the first bad position, or for a gap above 1e-9.
    """
    if not isinstance(objective, str) or objective not in OPTIMAL:
        raise UserError(f"There is no objective {objective!r}. {suggest(objective, OPTIMAL)}")
    max_min, weighted = objective == "max_min", weights is not None
    allocator = kernel_of("exact" if max_min else "max_sum", weighted=weighted)
    vectors, w = _checked(a, weights)
    users, antennas = vectors.shape[-2:]

    def solve(start: int, channels: Floats, w: Floats, out: Beamformed) -> None:
        count = len(channels)
        beams = np.empty((count, 2 * antennas * (min(users, antennas) if max_min else 1)))
        log_snrs, unused = np.empty((count, users)), np.empty(count, np.int64)
        if max_min:
            fair_beams.run(channels, w, beams, log_snrs, unused)
        elif weighted:
            weighted_beam.run(channels, w, beams)
        else:
            principal_beam.run(channels, beams)
        transmit.run(channels, beams, _as_floats(out.covariance), out.gamma)
        allocator.run(out.gamma, w, Search(), out.tau, unused, unused, out.converged)
        score.run(out.gamma, w, out.tau, max_min, out.rates, out.value, out.gap)
        if max_min:
            max_min_gap.run(channels, w, log_snrs, out.value[:, None], out.gap)
        else:
            sum_gap.run(channels, w, out.value[:, None], out.gap)
        if out.gap.max() > CERTIFIED_BEAM_GAP:
            place = np.unravel_index(start + out.gap.argmax(), vectors.shape[:-2])
            raise UserError(
                f"The certificate failed, with a gap of {out.gap.max():.1e}, for "
                f"a[{', '.join(map(str, place)) or '...'}]. "
                "Use fewer users, or a narrower range of channel sizes and weights."
            )

    return _in_slices(solve, vectors, w, vector_slice(users, antennas, 4 if max_min else 1))


def _checked(a: ArrayLike, weights: ArrayLike | None) -> tuple[NDArray, NDArray]:
    """The channels and weights, broadcast: the weights have their rows, or one for all."""
    vectors = checked_vectors(a)
    if weights is None:
        return vectors, np.ones((1, vectors.shape[-2]))
    users, w = checked_weights(weights, vectors[..., 0], "the users of a, ")
    return np.broadcast_to(vectors, (*users.shape, vectors.shape[-1])), w


def _in_slices(
    fill: Callable[[int, Floats, Floats, Beamformed], None], vectors: NDArray, w: NDArray, size: int
) -> Beamformed:
    *batch, users, antennas = vectors.shape
    count = math.prod(batch)
    whole = Beamformed(
        tau=np.empty((count, users + 1)),
        rates=np.empty((count, users)),
        value=np.empty(count),
        gap=np.empty(count),
        converged=np.empty(count, np.bool_),
        covariance=np.empty((count, antennas, antennas), np.complex128),
        gamma=np.empty((count, users)),
    )
    arrays = [getattr(whole, field.name) for field in fields(whole)]

    def work(start: int, stop: int) -> None:
        w_part = rows(w, 0, 1) if w.size == users else rows(w, start, stop)
        out = Beamformed(*(array[start:stop] for array in arrays))
        fill(start, vector_rows(vectors, start, stop), w_part, out)

    for_each_slice(work, count, size)
    return Beamformed(*(array.reshape((*batch, *array.shape[1:]))[()] for array in arrays))


def _as_floats(covariance: NDArray) -> Floats:
    return covariance.reshape(len(covariance), -1).view(np.float64)
