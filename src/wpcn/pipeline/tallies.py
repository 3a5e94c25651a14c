"""Writes a chunk's tallies to the cache, and reads them back.

A tally summarises one allocator's draws, in a form that can be merged with other chunks' tallies.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import pyarrow as pa

from wpcn.numerics.summary import Summary
from wpcn.pipeline import tables
from wpcn.pipeline.job import PointFiles
from wpcn.study.results.improvement import Improvements
from wpcn.study.results.statistics import diagnostics_of
from wpcn.study.steps.summarise import summarise_outages
from wpcn.study.tally import Diagnostics, Tallies, Tally, add_tallies


def write_tallies(path: str, tallies: Tallies) -> None:
    """Write a row for each allocator's summary of each metric, with the diagnostics as metadata."""
    rows = (
        {"allocator": allocator_id, "metric": metric} | vars(summary)
        for allocator_id, tally in tallies.items()
        for metric, summary in tally.summaries.items()
    )
    tables.write(path, tables.from_records(rows), diagnostics=diagnostics_of(tallies))


def read_tallies(path: str) -> Tallies:
    """Read each allocator's summaries and diagnostics from a file that `write_tallies` wrote."""
    table, metadata = tables.read(path)
    tallies = {
        allocator_id: Tally(diagnostics=Diagnostics(**counts))
        for allocator_id, counts in metadata["diagnostics"].items()
    }
    for row in table.to_pylist():
        tallies[row["allocator"]].summaries[row["metric"]] = Summary.from_row(row)
    return tallies


class _Slice(NamedTuple):
    """One allocator's stored draws in one row group of a scheme's file."""

    first_realization: int
    scheme: int
    allocator_id: str
    rows: pa.Table


def merge_place(
    schemes: Sequence[PointFiles],
    files: Iterator[tuple[str, str]],
    targets_bps_hz: Sequence[float],
    baseline_id: str | None,
) -> list[Tallies]:
    """Merge the chunks of each scheme at one place of the sweep, and add what follows from draws.

    `files` gives each chunk's file of draws and of tallies, in order. This takes the place's.
    """
    columns = []
    if targets_bps_hz:
        columns.append("min_rate")
    improvements = None
    if baseline_id:
        columns.append("value")
        draws = {name: count for scheme in schemes for name, count in scheme.draws.items()}
        improvements = Improvements(baseline_id, draws)

    totals: list[Tallies] = [{} for _ in schemes]
    slices_by_scheme = []
    for index, scheme in enumerate(schemes):
        draw_files = []
        for draws_path, tallies_path in islice(files, scheme.chunks):
            draw_files.append(draws_path)
            add_tallies(totals[index], read_tallies(tallies_path))
        slices_by_scheme.append(_read_slices(index, draw_files, columns))

    # In this order, no scheme runs far ahead of the baseline.
    slices = heapq.merge(*slices_by_scheme, key=attrgetter("first_realization"))
    for _, index, allocator_id, rows in slices:
        if targets_bps_hz:
            min_rate = tables.to_array(rows, "min_rate", shape=())
            outages = summarise_outages(min_rate, targets_bps_hz, schemes[index].rate_tolerance)
            add_tallies(totals[index], {allocator_id: outages})
        if improvements:
            improvements.add(allocator_id, tables.to_array(rows, "value", shape=()))

    if improvements:
        for tallies in totals:
            improvements.add_to(tallies)
    return totals


def _read_slices(scheme: int, draw_files: Sequence[str], columns: list[str]) -> Iterator[_Slice]:
    """Yield some columns of each stored slice of a scheme.

    Each file is opened even if no column is needed, so that a damaged one stops the run.
    """
    for path in draw_files:
        with tables.open_checked(path) as (file, _):
            if not columns:
                continue

            for group in range(file.num_row_groups):
                rows = tables.read_rows(file, group, ["realization", "allocator", *columns])
                first_realization = rows["realization"][0].as_py()
                yield _Slice(first_realization, scheme, rows["allocator"][0].as_py(), rows)
