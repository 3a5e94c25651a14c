"""Stage 1, for a user's own channels: cut one chunk from their file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wpcn.files import tables
from wpcn.files.channels.read import read_channels


def ingest(file: str, reading: Mapping[str, Any], start: int, stop: int, output: str) -> None:
    channels = read_channels(Path(file), **reading)
    chunk = {name: matrix[start:stop] for name, matrix in channels.items()}
    tables.write(output, tables.from_arrays(chunk), settings=reading, first_realization=start)
