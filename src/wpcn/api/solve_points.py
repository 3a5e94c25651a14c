"""Solving all points of a study in this process, a slice of draws at a time."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from wpcn.model.link import CSI
from wpcn.numerics.batches import raise_if_stopped, run_in_order, thread_count
from wpcn.problems import Arrays
from wpcn.progress import progress
from wpcn.study.allocate import allocate
from wpcn.study.plan import StudyPlan, SweepPoint, count_draws_by_id
from wpcn.study.results.draws import all_draws
from wpcn.study.results.improvement import Improvements
from wpcn.study.sources import slices
from wpcn.study.steps.summarise import summarise_outages
from wpcn.study.tally import Tallies, add_tallies
from wpcn.study.user.functions import FunctionChannels

GetChannels = Callable[[SweepPoint, range], CSI]
_Solved = tuple[dict[str, Arrays], Tallies]  # as `allocate` returns them


class _Slice(NamedTuple):
    """Some draws of one of the schemes at a place of the sweep."""

    scheme: int
    rows: range
    ends_chunk: bool


def solve_points(
    plan: StudyPlan, get_channels: GetChannels, keep_draws: bool, label: str
) -> tuple[list[Tallies], pd.DataFrame | None]:
    """Solve every slice of every point. Return each point's tallies, and any draws to keep."""
    needs = plan.needs
    all_solves = sum(map(_count_solves, plan.points))
    solves = 0

    def advance(count: int) -> None:
        """Give the run a chance to stop, and show its progress after `count` more solves."""
        nonlocal solves
        raise_if_stopped()
        solves += count
        show(solves / all_solves)

    def solve_slice(sweep_point: SweepPoint, rows: range, csi: CSI | None) -> _Solved:
        """Run a point's allocators on some rows, and count their outages."""
        point = sweep_point.point
        csi = csi or get_channels(sweep_point, rows)
        draws, tallies = allocate(point, csi, rows.start, needs, advance)
        if plan.target_rates_bps_hz:
            for allocator_id, columns in draws.items():
                targets = plan.target_rates_bps_hz
                outages = summarise_outages(columns["min_rate"], targets, point.rate_tolerance)
                tallies[allocator_id].summaries |= outages.summaries
        return draws, tallies

    def tasks() -> Iterator[Callable[[], _Solved]]:
        """Yield a call that solves one slice, for each slice at each place."""
        for schemes in plan.places:
            for scheme, rows, _ in _slices_in_order(schemes):
                csi = None
                if isinstance(schemes[scheme].point.source, FunctionChannels):
                    csi = get_channels(schemes[scheme], rows)  # a user's code runs in this thread
                yield partial(solve_slice, schemes[scheme], rows, csi)

    # Users' functions need not be safe to call from several threads.
    has_functions = any(sweep_point.point.functions for sweep_point in plan.points)
    threads = 1 if has_functions else thread_count()
    tallies: list[Tallies] = []
    frames: list[list[pd.DataFrame]] = []
    with progress(label) as show, closing(run_in_order(tasks(), threads)) as solved:
        for schemes in plan.places:
            place_tallies, place_frames = _merge_place(plan, schemes, solved, keep_draws)
            tallies += place_tallies
            frames += place_frames

    if not keep_draws:
        return tallies, None
    points = zip(map(plan.place, plan.points), map(pd.concat, frames), strict=True)
    return tallies, all_draws(list(points), plan.curve_ids)


def _count_solves(sweep_point: SweepPoint) -> int:
    """Count the draws that a point's allocators solve in all. Each optimum runs once."""
    point = sweep_point.point
    running = [allocator for allocator in point.all_allocators if not allocator.is_optimum]
    return sum(allocator.count_draws(sweep_point.realizations) for allocator in running)


def _slices_in_order(schemes: Sequence[SweepPoint]) -> Iterator[_Slice]:
    """Yield all schemes' slices by their first draws, so that none runs far ahead of a baseline."""

    def slices_of(scheme: int) -> Iterator[_Slice]:
        for chunk in schemes[scheme].chunks:
            for rows in slices(schemes[scheme].point.source, chunk):
                yield _Slice(scheme, rows, rows.stop == chunk.stop)

    return heapq.merge(*map(slices_of, range(len(schemes))), key=lambda part: part.rows.start)


def _merge_place(
    plan: StudyPlan, schemes: Sequence[SweepPoint], solved: Iterator[_Solved], keep_draws: bool
) -> tuple[list[Tallies], list[list[pd.DataFrame]]]:
    """Take one place's slices from `solved`, and return each scheme's tallies and kept draws.

    Slices merge into chunks, and those into the whole, so that sums round as in the workflow.
    """
    totals: list[Tallies] = [{} for _ in schemes]
    chunks: list[Tallies] = [{} for _ in schemes]
    frames: list[list[pd.DataFrame]] = [[] for _ in schemes]
    improvements = None
    if plan.baseline_id:
        improvements = Improvements(plan.baseline_id, count_draws_by_id(schemes))

    for scheme, _, ends_chunk in _slices_in_order(schemes):
        draws, tallies = next(solved)
        add_tallies(chunks[scheme], tallies)
        if ends_chunk:
            add_tallies(totals[scheme], chunks[scheme])
            chunks[scheme] = {}

        for allocator_id, columns in draws.items():
            if improvements:
                improvements.add(allocator_id, columns["value"])
            if keep_draws:
                frames[scheme].append(_to_frame(allocator_id, columns))

    if improvements:
        for tallies in totals:
            improvements.add_to(tallies)
    return totals, frames


def _to_frame(allocator_id: str, draws: dict[str, Any]) -> pd.DataFrame:
    """Return one allocator's draws as a table, with a row for each. A cell may hold an array."""
    columns = {name: list(array) if array.ndim > 1 else array for name, array in draws.items()}
    return pd.DataFrame({"allocator": allocator_id} | columns)
