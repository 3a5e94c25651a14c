"""A study's file of channels, which is parsed once.

The plan needs its shape, and a fault in it should stop the run before any job. So the planner
parses it, and leaves the numbers for `ingest` and their description for every later plan.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wpcn.errors import UserError
from wpcn.files.atomic import write_text
from wpcn.files.channels.reading import Reading
from wpcn.numerics.sources import file_digest
from wpcn.studies import keys, paths
from wpcn.studies.point import Ingested

_KEYS = {
    r"no-(transpose|header|index)\b": r"`\1: false`",
    r"(transpose|header|index)\b": r"`\1: true`",
    r"(decimal|delimiter) ([.,])": r"`\1: '\2'`",
    r"quantity ((gamma|gain|loss)(-db)?|amplitude)": r"`quantity: \1`",
    r"(quantity|variable|sheet|columns|decimal|delimiter)\b": r"`\1`",
}


@dataclass(frozen=True)
class Surveyed:
    source: Ingested
    description: str
    notes: list[str]
    extremes: dict[str, list[list[float]]]  # fields of Gains: each user's least and greatest


def file_key(digest: str, reading: Reading) -> str:
    return keys.digest(keys.code("stages.ingest"), digest, reading)


def survey(path: Path, reading: Reading) -> Surveyed:
    status = path.stat()  # so that a cluster's jobs need not even read the file to recognise it
    stamp = keys.digest(str(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    digest = _remembered(stamp, lambda: file_digest(path))
    found = _remembered(file_key(digest, reading), lambda: _parse(path, digest, reading))
    source = Ingested(digest, reading, *found["shape"])
    notes = [f"{path}: {text}" for text in found["notes"]]
    return Surveyed(source, found["description"], notes, found["extremes"])


@contextmanager
def as_keys() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(in_keys(str(error))) from None


def in_keys(message: str) -> str:
    """The readers name the flags of `wpcn solve`, and a study has keys."""
    for flag, key in _KEYS.items():
        message = re.sub(rf"(?<!\S)--{flag}", key, message)
    return message


def _remembered(key: str, compute: Callable[[], Any]) -> Any:
    memo = Path(paths.PARSED) / f"{key}.json"
    with suppress(OSError, ValueError):
        return json.loads(memo.read_bytes())
    value = compute()
    write_text(memo, json.dumps(value))
    return value


def _parse(path: Path, digest: str, reading: Reading) -> dict[str, Any]:
    # Most runs never need the readers.
    from wpcn.files.channels.read import read_channels
    from wpcn.studies.channels import extremes, store

    notes: list[str] = []
    with as_keys():
        gains, description = read_channels(path, reading, notes.append)
    rows, users, antennas = (*gains.shape, 1)[:3]
    source = Ingested(digest, reading, users, antennas, rows)
    parsed = paths.parsed(paths.INGESTED.format(key=file_key(digest, reading)))
    store(parsed, source, 0, rows, lambda start, stop: gains.rows(slice(start, stop)))
    return {
        "shape": [users, antennas, rows],
        "description": description,
        "notes": [in_keys(text.removeprefix(f"{path}: ")) for text in notes],  # it may be renamed
        "extremes": {name: array.tolist() for name, array in extremes(gains).arrays().items()},
    }
