"""A study from its keys to its figure, by the workflow's stages but in this process."""

from pathlib import Path

import pandas as pd
from running import ROOT

import wpcn
from wpcn.plots import readings
from wpcn.plots.draw import styled
from wpcn.plots.views import chart_of
from wpcn.stages.aggregate import aggregate
from wpcn.stages.allocate import allocate
from wpcn.stages.generate import generate
from wpcn.stages.plot import drawn
from wpcn.stages.time import time_study
from wpcn.studies.layers import load
from wpcn.studies.plan import make_plan
from wpcn.studies.results import StudyResult


def planned(study, chunk_size=None):
    config = load({"chunk_size": chunk_size, "studies": {"s": study}})
    [plan] = make_plan(config, [Path(), ROOT / "examples"])
    return plan


def aggregated(plan):
    """It writes the working directory's file `table`, and reuses the chunks that are there."""
    own = [file.path for file in plan.points[0].own_files]
    chunks = [(n, at.point, chunk) for n, at in enumerate(plan.points) for chunk in at.chunks]
    for _, point, (start, stop, channels, stored, summary) in chunks:
        if not Path(summary).exists():
            generate(point.source, start, stop, channels)
            allocate(point, range(start, stop), channels, own, stored, summary)
    if most := plan.timed_realizations:
        timed = [
            (at.point, min(most, at.realizations), at.first_channels(most)) for at in plan.points
        ]
        time_study(timed, own, "times")
    points, draws, summaries = zip(*((n, c.draws, c.summary) for n, _, c in chunks), strict=True)
    aggregate(points, plan.target_rates_bps_hz, draws, summaries, ["times"] * bool(most), "table")
    return StudyResult.read(plan, "table")


def view(result):
    """Its table, without drawing it."""
    return readings.view(result) if result.plan.plot == "readings" else chart_of(result).table


def pictured(result):
    """Its table, and its figure, laid out."""
    with styled(result.plan):
        table, figure = drawn(result)
        figure.draw_without_rendering()
    return table, figure


def stored_draws(plan, point=0):
    return pd.concat(wpcn.load(chunk.draws) for chunk in plan.points[point].chunks)
