"""The grid of axes: a chart's panels from the top, repeated for each facet of its table."""

from itertools import product
from math import ceil
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wpcn.plots import style
from wpcn.plots.chart import Chart
from wpcn.plots.lettering import line_height
from wpcn.plots.series import Curves

LEAST_WIDTH_IN = 1.15  # of a column, with its share of the margins


class Facet(NamedTuple):
    title: str
    rows: pd.DataFrame


class Grid(NamedTuple):
    figure: Figure
    facets: list[Facet]
    axes: list[list[Axes]]  # for each of the chart's panels, in each facet
    columns: int

    @property
    def rows(self) -> int:
        return len(self.axes) * ceil(len(self.facets) / self.columns)

    @property
    def width_in(self) -> float:
        """About that of one panel."""
        return (self.figure.get_figwidth() - 4 * line_height()) / self.columns - 0.05


def make_grid(chart: Chart, curves: Curves, by_allocator: bool) -> Grid:
    """`by_allocator` gives each allocator facets of its own."""
    facets, width_in = _facets(chart, curves, by_allocator), curves.style.width_in
    most, each = int(width_in / LEAST_WIDTH_IN), len(facets) // len(curves.allocators)
    columns = ceil(len(facets) / ceil(len(facets) / most))  # in rows that are as full as can be
    if by_allocator and 1 < each <= most:
        columns = each

    blocks, heights = ceil(len(facets) / columns), [panel.height for panel in chart.panels]
    usual_in = 1.25 if blocks > 1 else 1.5 if columns > 1 else 1.65 if sum(heights) >= 2 else 2.1
    block_in = usual_in * sum(heights) + line_height() * (len(facets) > 1)
    figure = Figure(figsize=(width_in, blocks * block_in + 2.5 * line_height()), dpi=style.DPI)
    cells = figure.add_gridspec(blocks * len(heights), columns, height_ratios=heights * blocks)
    axes: list[list[Axes]] = [[] for _ in heights]
    for facet, (level, own) in product(range(len(facets)), enumerate(axes)):
        block, column = divmod(facet, columns)
        x, y = (next(iter(made), None) for made in (axes[0], own))
        ax = figure.add_subplot(cells[block * len(heights) + level, column], sharex=x, sharey=y)
        lowest = own is axes[-1] and facet + columns >= len(facets)
        ax.tick_params(which="both", labelbottom=lowest, labelleft=column == 0)
        own.append(ax)
    return Grid(figure, facets, axes, columns)


def _facets(chart: Chart, curves: Curves, by_allocator: bool) -> list[Facet]:
    facets = [Facet("", chart.table)]
    if by_allocator:
        groups = chart.table.groupby("allocator", sort=False)
        facets = [Facet(curves.allocators[name].text, rows) for name, rows in groups]
    if not (name := curves.layout.panels):
        return facets
    parts = {value: curves.value(name, value) for value in curves.layout.values[name]}
    return [
        Facet(f"{title}, {part.text}" if title else part.alone, rows[rows[name] == value])
        for (title, rows), (value, part) in product(facets, parts.items())
    ]
