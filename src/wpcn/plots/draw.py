"""Drawing a view. Every bar is a 95% interval."""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from wpcn.plots import style

Look = dict[str, Any]
Series = tuple[str, pd.DataFrame, Look]  # a label, its rows and how they are drawn


def draw(table: pd.DataFrame, plot: str) -> Figure:
    """The table's first column is the swept parameter. Call this under `style.RC`."""
    panels = PANELS[plot]
    named = list(_users(table) if "user" in table else _allocators(table))
    if len(named) > style.MAX_LEGEND:  # too many users to name
        named = [(label, rows, look | {"marker": ""}) for label, rows, look in _allocators(table)]
    labels = [label for label, _, _ in named]
    columns = min(len(labels), 3, max(62 // (max(map(len, labels)) + 7), 1))
    height_in = style.HEIGHT_IN[len(panels)] + 0.16 * -(-len(labels) // columns)

    figure = Figure(figsize=(style.WIDTH_IN, height_in), layout="constrained")
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax, table)
    _x_axis(axes[-1], table.iloc[:, 0])
    handles = [Line2D([], [], **look) for _, _, look in named]
    figure.legend(handles, labels, loc="outside upper center", ncols=columns)
    figure.align_ylabels()
    return figure


def _allocators(table: pd.DataFrame) -> Iterator[Series]:
    looks = zip(cycle(style.COLORS), cycle(style.DASHES), cycle(style.MARKERS))
    groups = table.groupby("allocator", sort=False)
    for (name, rows), (color, dashes, marker) in zip(groups, looks, strict=False):
        look = {"color": color, "linestyle": dashes, "marker": marker}
        yield style.allocator_label(name), rows, look


def _users(table: pd.DataFrame) -> Iterator[Series]:
    for (label, rows, look), marks in zip(_allocators(table), cycle(style.USER_MARKERS)):
        for (user, own), (marker, size) in zip(rows.groupby("user"), cycle(marks)):
            mark = {"marker": marker, "markersize": size, "markerfacecolor": "none"}
            yield f"{label}, $R_{{{user}}}$", own, look | mark


def _curve(ax: Axes, rows: pd.DataFrame, column: str, look: Look) -> None:
    x, y = rows.iloc[:, 0], rows[column]
    if column.startswith("median"):
        low, high = rows[f"{column}_low"], rows[f"{column}_high"]
    else:
        low, high = y - rows[f"{column}_ci95"], y + rows[f"{column}_ci95"]
    if ax.get_yscale() == "log":  # it has no place for 0: a bar that reaches 0 ends a decade down
        y = y.where(y > 0)
        low = low.where(low > 0, y / 10)
    bars = np.nan_to_num([y - low, high - y]).clip(min=0)
    ax.errorbar(x, y, bars, elinewidth=0.6, capsize=1.5, **look)


def _panel(metric: str, label: str, ax: Axes, table: pd.DataFrame) -> None:
    """The mean of a metric, and its median where the table has one."""
    mean, median = f"mean_{metric}", f"median_{metric}"
    if "user" in table and metric != "rate":
        table = table[table["user"] == 1]
    positive = table.loc[table[mean] > 0, mean]
    log = metric == "time_s" or positive.max() > 20 * positive.min()
    ax.set(ylabel=label, yscale="log" if log else "linear")

    not_drawn = []
    for name, rows, look in _users(table) if metric == "rate" else _allocators(table):
        _curve(ax, rows, mean, look)
        if median in table:
            _curve(ax, rows, median, look | style.MEDIAN)
        if log and (rows[mean] == 0).any():
            not_drawn.append(name)
    if not_drawn:
        ax.set_title(f"Zeros are not drawn: {', '.join(not_drawn[:2])}", fontsize=7, loc="left")
    if median in table:
        handles = [Line2D([], [], ls="", marker="o", c="0.2", mfc=fill) for fill in ("0.2", "w")]
        ax.legend(handles, ["Mean", "Median"], handlelength=1, ncols=2)
    _y_ticks(ax)


def _y_ticks(ax: Axes) -> None:
    low, high = ax.get_ylim()
    if ax.get_yscale() == "linear":
        ax.ticklabel_format(axis="y", scilimits=(-3, 4), useMathText=True, useOffset=False)
    elif low > 1e-3 and high < 200 * low:
        ax.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        ax.yaxis.set_minor_formatter("")
    elif high < 1e3 * low:  # whole decades, for labels at both ends
        ax.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))


def _x_axis(ax: Axes, values: pd.Series) -> None:
    ax.set_xlabel(style.parameter_label(str(values.name)))
    points = values.unique()
    if points.min() > 0 and (values.name in ("atol", "rtol") or points.max() >= 100 * points.min()):
        ax.set_xscale("log")
    elif len(points) <= 10 and np.all(np.diff(points) >= np.ptp(points) / 12):
        ax.set_xticks(points, [f"{point:g}".replace("-", "−") for point in points])
    elif values.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))


_time = partial(_panel, "time_s", "Time per realization (s)")
_rates = partial(_panel, "rate", "Mean throughput (bps/Hz)")
PANELS: dict[str, list[Any]] = {
    "time": [partial(_panel, "time_s", "Mean time per realization (s)")],
    "time_and_loss": [_time, partial(_panel, "relative_loss", "Loss (share of the optimum)")],
    "loss": [partial(_panel, "relative_loss", "Loss (share of the optimum)")],
    "user_rates": [_rates],
    "user_rates_and_spread": [_rates, partial(_panel, "spread", "Best − worst user (bps/Hz)")],
    "throughput": [
        partial(_panel, "sum_rate", "Sum throughput (bps/Hz)"),
        partial(_panel, "min_rate", "Min. throughput (bps/Hz)"),
    ],
}
