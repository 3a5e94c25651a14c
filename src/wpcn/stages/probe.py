"""Measure what the paper's lemmas claim, on the first draws of Figs. 2 and 3."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from wpcn.claims.measure import measure
from wpcn.files import tables
from wpcn.studies.channels import first_draws, seen
from wpcn.studies.point import Point


def probe(points: Sequence[tuple[Point, int, Sequence[str]]], table: str) -> None:
    """`points` gives each one, how many of its draws to probe, and the files that hold those."""
    parts = []
    for point, count, channels in points:
        gamma = seen(first_draws(channels, count), point, "max_sum").gamma
        gamma = gamma[gamma.min(axis=1) > 0]  # the paper takes every γ to be positive
        parts += [measure(gamma)] if len(gamma) else []
    found = pd.concat(parts) if parts else pd.DataFrame({"users": []})
    tables.write(table, pa.Table.from_pandas(found, preserve_index=False))
