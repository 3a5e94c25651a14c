"""Bring a user's file of channels into the cache."""

import shutil
from pathlib import Path

from wpcn.files.atomic import atomic_write
from wpcn.files.channels.read import read_channels
from wpcn.studies import paths
from wpcn.studies.channels import store
from wpcn.studies.point import Ingested


def ingest(source: Ingested, file: str, channels: str) -> None:
    """The planner has parsed a file that was new to it, and that work is not done again."""
    parsed = paths.parsed(channels)
    if parsed.exists():
        with parsed.open("rb") as done, atomic_write(channels) as target:
            shutil.copyfileobj(done, target)
        parsed.unlink()
    else:
        gains = read_channels(Path(file), source.reading).gains
        store(channels, source, 0, source.realizations, lambda *ends: gains.rows(slice(*ends)))
