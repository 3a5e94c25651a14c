"""Drawing a chart: a grid of panels, their curves, their axes, and what stands around them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from wpcn.plots import axes, looks, marks, style, words
from wpcn.plots.chart import Chart, Panel
from wpcn.plots.frame import surround
from wpcn.plots.lettering import fitted, fonts_for, line_height
from wpcn.plots.series import Curves, Series
from wpcn.studies import layout
from wpcn.studies.plan import StudyPlan


class Across(NamedTuple):
    """The horizontal axis."""

    column: str
    label: str
    values: list[Any]  # empty for a measured rate
    spaced: bool  # whether the values stand at 0, 1, 2 and so on, with no line between them


@contextmanager
def styled(study: StudyPlan) -> Iterator[None]:
    """Draw and save inside this, so that no matplotlibrc has a say."""
    fonts = fonts_for(text for _, text in layout.own_texts(study))
    own = {"font.family": fonts, "font.size": study.figure.font_size_pt}
    with matplotlib.style.context(["default", style.RC | own]):
        yield


def draw(chart: Chart, study: StudyPlan) -> Figure:
    chosen, across = study.figure, _across(chart, study)
    curves = Curves(chart, study, joined=not across.spaced)
    facets = _facets(chart, curves, across)
    figure, grid = _grid(
        chart.panels, len(facets), chosen.width_in, _columns(facets, chosen.width_in)
    )
    columns = figure.axes[0].get_gridspec().ncols  # type: ignore[union-attr]
    drawn: list[Series] = []
    notes = list(chart.notes)

    for panel, axis, row in zip(
        chart.panels, [chosen.y_axis, chosen.lower_y_axis], grid, strict=False
    ):
        values = chart.table[panel.y]
        by_default = axes.spans_decades(values) if panel.log is None else panel.log
        log = axes.is_log(axis, by_default) and values.max() > 0
        own = []
        for (title, rows), ax in zip(facets, row, strict=True):
            ax.set(
                xscale="log" if _log_x(across, study) else "linear",
                yscale="log" if log else "linear",
            )
            own += _fill(ax, chart, panel, rows, across, curves)
            if panel is chart.panels[0]:
                ax.set_title(fitted(title, _panel_width_in(study, columns), chosen.math))
        axes.y_axis(row[0], panel, axis, values.max())
        notes += _zeros(own, panel) if log and chart.marks == "points" else []
        drawn = drawn or own

    x_label = _x_axes(figure, grid[-1], across, curves, study, columns)
    surround(
        figure,
        chosen,
        _entries(chart, curves, drawn),
        x_label,
        notes,
        len(figure.axes) // columns or 1,
    )
    _y_labels(figure, grid, chart.panels, study, columns)
    return figure


def _across(chart: Chart, study: StudyPlan) -> Across:
    if chart.x:
        return Across(*chart.x, [], False)
    arranged = layout.arrange(study)
    name = str(arranged.axis)
    values, bars = arranged.values[name], chart.marks == "stacks"
    if bars and len(values) == 1:
        return Across("allocator", "", [curve.name for curve in study.curves], True)
    alone = len(values) == 1 and not (study.figure.x_axis.limits or study.figure.x_axis.log)
    return Across(
        name, words.parameter_label(name), values, bars or alone or isinstance(values[0], str)
    )


def _log_x(across: Across, study: StudyPlan) -> bool:
    values = [] if across.spaced else across.values
    wide = bool(values) and min(values) > 0 and max(values) >= 100 * min(values)
    tolerance = bool(values) and across.column in ("atol", "rtol")
    return axes.is_log(study.figure.x_axis, wide or tolerance)


def _facets(chart: Chart, curves: Curves, across: Across) -> list[tuple[str, pd.DataFrame]]:
    """The rows of each panel that stands beside the others, with its title."""
    facets = [("", chart.table)]
    if chart.marks == "stacks" and across.column != "allocator":
        groups = chart.table.groupby("allocator", sort=False)
        facets = [(curves.allocators[name].text, rows) for name, rows in groups]
    if name := curves.layout.panels:
        facets = [
            (f"{title},\n{part.text}" if title else part.alone, own)
            for title, rows in facets
            for value, own in rows.groupby(name, sort=False)
            for part in [curves.value(name, value)]
        ]
    return facets


def _columns(facets: list[tuple[str, pd.DataFrame]], width_in: float) -> int:
    """As many as have an inch each, in rows that are as full as can be."""
    most = max(int(width_in / 1.15), 1)
    each = len(facets) // len({tuple(rows["allocator"].unique()) for _, rows in facets})
    if 1 < each <= most:  # a row for each allocator's bars
        return each
    return -(-len(facets) // -(-len(facets) // most))


def _grid(
    panels: list[Panel], facets: int, width_in: float, columns: int
) -> tuple[Figure, list[list[Axes]]]:
    """For each of the chart's panels, its axes in each facet."""
    blocks, heights = -(-facets // columns), [panel.height for panel in panels]
    usual_in = (2.1 if sum(heights) < 2 else 1.65) if columns == 1 else 1.5 if blocks == 1 else 1.25
    height_in = (
        blocks * (usual_in * sum(heights) + line_height() * (facets > 1)) + 2.5 * line_height()
    )
    figure = Figure(figsize=(width_in, height_in), dpi=style.DPI)
    cells = figure.add_gridspec(blocks * len(panels), columns, height_ratios=heights * blocks)
    grid: list[list[Axes]] = [[] for _ in panels]
    for facet, (level, row) in ((f, each) for f in range(facets) for each in enumerate(grid)):
        block, column = divmod(facet, columns)
        first_x, first_y = (own[0] if own else None for own in (grid[0], row))
        ax = figure.add_subplot(
            cells[block * len(panels) + level, column], sharex=first_x, sharey=first_y
        )
        lowest = level == len(panels) - 1 and facet + columns >= facets
        ax.tick_params(which="both", labelbottom=lowest, labelleft=column == 0)
        row.append(ax)
    return figure, grid


def _fill(
    ax: Axes, chart: Chart, panel: Panel, rows: pd.DataFrame, across: Across, curves: Curves
) -> list[Series]:
    def places(rows: pd.DataFrame) -> pd.Series:
        x = rows[across.column]
        return x.map(across.values.index) if across.spaced else x

    if chart.marks == "stacks":
        marks.stacks(ax, places(rows), rows, panel.y, lambda slot: curves.slot(slot).look)
        return []
    series, bars = list(curves.of(panel, rows)), curves.style.error_bars
    for index, (_, own, y, look) in enumerate(series):
        x, turn = places(own), (index + 0.5) / len(series)
        if across.spaced:  # side by side
            x = x + min(0.7, 0.15 * len(series)) * (turn - 0.5)
        if chart.marks == "dense":
            marks.dense(ax, x, own[y], look, turn)
        else:
            marks.points(ax, x, own, y, look, bars)
        if panel.median:
            marks.points(ax, x, own, panel.median, look | looks.MEDIAN, bars)
    return series


def _zeros(series: list[Series], panel: Panel) -> list[str]:
    """A note of what a log axis cannot show."""
    columns = [panel.y, *filter(None, [panel.median])]
    names = [
        *dict.fromkeys(s.parts[0].alone for s in series if (s.rows[columns] == 0).any(axis=None))
    ]
    return [f"Zeros are not drawn: {', '.join(names)}."] if names else []


def _entries(chart: Chart, curves: Curves, drawn: list[Series]) -> list[tuple[str, Artist]]:
    if chart.marks == "stacks":
        slots = [curves.slot(slot) for slot in range(curves.users + 1)]
        return [(s.alone, Patch(facecolor=s.look["color"])) for s in slots if s.listed]
    entries = curves.legend(drawn)
    if chart.panels[0].median:
        neutral = looks.NEUTRAL | {"linestyle": "-" if curves.joined else ""}
        entries += [("Mean", neutral), ("Median", neutral | looks.MEDIAN)]
    return [(label, Line2D([], [], **look)) for label, look in entries]


def _panel_width_in(study: StudyPlan, columns: int) -> float:
    return (study.figure.width_in - 4 * line_height()) / columns - 0.05


def _x_axes(
    figure: Figure, row: list[Axes], across: Across, curves: Curves, study: StudyPlan, columns: int
) -> str:
    """Return the title that is left to set, if panels side by side share it."""
    chosen, width_in = study.figure, _panel_width_in(study, columns)
    if across.spaced:
        labels = [
            curves.allocators[value].text
            if across.column == "allocator"
            else chosen.value_labels.get(
                layout.value_key(value), words.capital(words.tick_label(value))
            )
            for value in across.values
        ]
        for ax in figure.axes:
            axes.word_axis(ax, labels, width_in, chosen.math, not isinstance(across.values[0], str))
    elif across.values:
        axes.swept_axis(row[0], across.values, chosen.x_axis, width_in)
    else:
        axes.measured_axis(row[0], chosen.x_axis)
    label = _title(chosen.x_axis.label, across.label, _panel_width_in(study, 1), chosen.math)
    if columns > 1:
        return label
    row[-1].set_xlabel(label)
    return ""


def _y_labels(
    figure: Figure, grid: list[list[Axes]], panels: list[Panel], study: StudyPlan, columns: int
) -> None:
    """Last, as they are fitted to the panels' heights."""
    chosen = study.figure
    figure.draw_without_rendering()
    for panel, axis, row in zip(panels, [chosen.y_axis, chosen.lower_y_axis], grid, strict=False):
        for ax in row[::columns]:
            room_in = ax.get_position().height * figure.get_figheight()
            ax.set_ylabel(_title(axis.label, panel.label, room_in, chosen.math))
    figure.align_ylabels()


def _title(given: str | None, ours: str, room_in: float, math: bool) -> str:
    return fitted(ours, room_in, True) if given is None else fitted(given, room_in, math)
