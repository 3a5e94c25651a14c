"""A study's channels, without running one."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from wpcn.errors import UserError, print_note
from wpcn.files.channels import read
from wpcn.model.fading import draw_gains, draw_vectors
from wpcn.model.link import Gains, to_vectors
from wpcn.model.settings import Geometry
from wpcn.studies.channel_files import as_keys, in_keys
from wpcn.studies.channels import seen
from wpcn.studies.layers import load
from wpcn.studies.point import Ingested, Point
from wpcn.studies.resolve import to_point, to_reading
from wpcn.studies.schema import ChannelFile, Study
from wpcn.studies.sweep import expand, void_keys


@dataclass(eq=False, frozen=True)
class Channels:
    """Realizations of the channel, one a row.

    With several antennas, `gamma` and `downlink` hold under the covariance that `beamforming`,
    `objective` and `weights` choose.

    Attributes:
        gamma: (N, K) each user's γ, which `max_min` and `max_sum` take.
        downlink: (N, K) power gains, or None where only γ is known.
        uplink: the same for the other direction.
        vectors: (N, K, M) what `beamform` takes. It needs antennas and the linear harvester.
    """

    gamma: np.ndarray
    downlink: np.ndarray | None
    uplink: np.ndarray | None
    vectors: np.ndarray | None


def draw_channels(realizations: int = 1000, **keys: Any) -> Channels:
    """The very draws of a study with these keys, as in `distances_m=[5, 10], p_max_dbm=20`.

    Raises:
        ValueError: as the configuration does, and for a sweep.
    """
    if "channels" in keys:
        raise UserError("channels: a file is not drawn. Use read_channels.")
    study = _one_point(keys | {"realizations": realizations})
    point, count = to_point(study), study.realizations or 1000
    assert isinstance(point.source, Geometry)
    gains = draw_gains(point.source, 0, count)
    channels = _channels(gains, point, study)
    if "antennas" in keys and gains.downlink is not None and point.link.harvester == "linear":
        lone = Gains(vectors=draw_vectors(point.source, 0, count), uplink=gains.uplink)
        return replace(channels, vectors=to_vectors(lone, point.link))
    return channels


def read_channels(file: str | os.PathLike[str], quantity: str, **keys: Any) -> Channels:
    """A file's channels, as a study sees them. It says on standard error what it read.

    `keys` are those of a study's `channels`, such as `variable`, and of the study, such as
    `p_max_dbm`.

    Raises:
        ValueError: as the configuration does, and for a file that is faulty or ambiguous.
    """
    own = {key: keys.pop(key) for key in ChannelFile.model_fields.keys() & keys.keys()}
    path = Path(file).expanduser()
    study = _one_point(keys | {"channels": own | {"file": str(path), "quantity": quantity}})
    assert study.channels
    reading = to_reading(study.channels)
    with as_keys():
        gains, description = read.read_channels(path, reading, lambda t: print_note(in_keys(t)))
    rows, users, antennas = (*gains.shape, 1)[:3]
    if (study.realizations or rows) > rows:
        raise UserError(f"realizations: the channel file has only {rows}. Lower or remove it.")
    point = to_point(study, Ingested("", reading, users, antennas, rows))
    channels = _channels(gains.rows(slice(study.realizations)), point, study)
    print_note(read.what_was_read(path, description, channels.gamma.min(), channels.gamma.max()))
    return channels


def _one_point(keys: dict[str, Any]) -> Study:
    try:
        study = load({"studies": {"given": _plain(keys)}}).studies["given"]
    except UserError as error:
        raise UserError(str(error).replace("studies.given.", "")) from None
    assert study
    if names := expand(study).names:
        raise UserError(
            f"{names[0]}: a list would sweep it. Give one value, and call once for each."
        )
    for key, why in void_keys(study).items():
        if keys.get(key) is not None and key != "objective":  # here that one chooses the beams
            print_note(f"{key} has no effect {why}.")
    return study


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _channels(gains: Gains, point: Point, study: Study) -> Channels:
    found = seen(gains, point, study.objective)
    downlink, uplink = (None if g is None else np.array(g, order="C") for g in found[1:3])
    has_vectors = gains.vectors is not None and point.link.harvester == "linear"
    return Channels(
        found.gamma, downlink, uplink, to_vectors(gains, point.link) if has_vectors else None
    )
