"""A study's file of channels, which is parsed once.

The plan needs its shape, and a fault in it should stop the run before any job. So the planner
parses it, and leaves the numbers for `ingest` and their description for every later plan.
"""

import json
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
    return Surveyed(source, found["description"], found["notes"], found["extremes"])


@contextmanager
def as_keys() -> Iterator[None]:
    """The readers' errors name the flags of `wpcn solve`."""
    try:
        yield
    except UserError as error:
        hint = " (Here, each --flag is a key of that name.)" if " --" in str(error) else ""
        raise UserError(f"{error}{hint}") from None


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
        "notes": notes,
        "extremes": {name: array.tolist() for name, array in extremes(gains).arrays().items()},
    }
