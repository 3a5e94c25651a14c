"""A point's channels: in and out of the cache, and as its allocators see them."""

from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wpcn.files import tables
from wpcn.model.link import Gains, power_gains, to_gamma, to_vectors
from wpcn.model.settings import Geometry
from wpcn.studies.point import Ingested, Point
from wpcn.studies.resources import slice_rows


class Seen(NamedTuple):
    """Channels under one energy covariance, with a realization in each row."""

    gamma: np.ndarray
    downlink: np.ndarray | None = None  # power gains, unless only γ is known
    uplink: np.ndarray | None = None
    covariance: np.ndarray | None = None  # with several antennas


def seen(gains: Gains, point: Point, objective: str) -> Seen:
    """With optimal beamforming, the covariance is the best one for `objective`."""
    if gains.gamma is not None:
        return Seen(np.ascontiguousarray(gains.gamma))
    downlink, uplink = power_gains(gains)
    if gains.vectors is None or not point.beamformed:
        antennas, covariance = point.source.antennas, None
        if antennas > 1:
            covariance = np.broadcast_to(
                np.eye(antennas) / antennas, (len(uplink), antennas, antennas)
            )
        return Seen(np.ascontiguousarray(to_gamma(gains, point.link)), downlink, uplink, covariance)
    best = beamformer()(to_vectors(gains, point.link), objective, point.weights)
    beamed = np.einsum("nki,nij,nkj->nk", gains.vectors.conj(), best.covariance, gains.vectors)
    return Seen(best.gamma, beamed.real, uplink, best.covariance)


def beamformer() -> Callable:
    """Imported by name, so that an edit to it leaves the keys of single-antenna studies alone."""
    return import_module("wpcn.solvers.beamform").beamform


def extremes(gains: Gains) -> Gains:
    """Two rows: each user's least channel above 0, and greatest. γ rises with them."""
    if gains.gamma is None:
        gains = Gains(None, power_gains(gains)[0], None, power_gains(gains)[1])
    return Gains(
        **{
            name: np.array([each.min(axis=0, where=each > 0, initial=each.max()), each.max(axis=0)])
            for name, each in gains.arrays().items()
        }
    )


def store(
    path: str | Path,
    source: Geometry | Ingested,
    start: int,
    stop: int,
    part: Callable[[int, int], Gains],
) -> None:
    """Write realizations `start` to `stop`, which `part` gives a slice at a time."""
    size, sample = slice_rows(source), part(start, start + 1)
    shapes = {name: array.shape[1:] for name, array in sample.arrays().items()}
    with tables.writer(path, first_realization=start, shapes=shapes) as append:
        for first in range(start, stop, size):
            append(tables.from_arrays(part(first, min(first + size, stop)).arrays()))


def slices(path: str, start: int, stop: int) -> Iterator[tuple[int, Gains]]:
    """The file's realizations from `start` to `stop`, each slice with the number of its first."""
    with tables.checked(path) as (file, facts):
        end = facts["first_realization"]
        for group in range(file.num_row_groups):
            first, end = end, end + file.metadata.row_group(group).num_rows
            if first < stop and start < end:
                table = file.read_row_group(group, use_threads=False)
                shapes = facts["shapes"].items()
                gains = Gains(**{name: tables.to_array(table, name, s) for name, s in shapes})
                yield max(first, start), gains.rows(slice(max(start - first, 0), stop - first))


def first_draws(paths: Sequence[str], count: int) -> Gains:
    """The first `count` realizations of a point, from its chunks in order."""
    parts = [gains.arrays() for path in paths for _, gains in slices(path, 0, count)]
    return Gains(**{name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
