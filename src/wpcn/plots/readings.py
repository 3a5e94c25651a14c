"""How the ratio of the two methods' costs, and each one's loss, move with the reading."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from wpcn.plots import style
from wpcn.studies.comparison import METHODS, comparisons
from wpcn.studies.results import StudyResult

ROW_IN, MAX_HEIGHT_IN, MAX_LABEL = 0.15, 12, 28
SYMBOLS = {"users": "$K$ = {}", "p_max_dbm": "{} dBm"}

Look = dict[str, Any]


class Panel(NamedTuple):
    title: str
    rows: dict[str, str]  # by curve, the label of its row; the first is what the others vary
    ratio: bool = False


def view(result: StudyResult) -> pd.DataFrame:
    """A row for each point and curve. A reading's ratios stand with its first curve."""
    keys = [*result.plan.swept, "allocator"]
    wide = result.table[keys].drop_duplicates()
    for metric in "relative_loss", "operations", "updates", "time_s":
        names = {"mean": f"mean_{metric}", "ci95": f"mean_{metric}_ci95"}
        rows = result.table.loc[result.table["metric"] == metric, [*keys, *names]]
        wide = wide.merge(rows.rename(columns=names), how="left")
    ratios = [
        pd.concat({"work": each.work_ratio(), "time": each.time_ratio()}, axis=1)
        .set_axis(
            [f"{of}_ratio{end}" for of in ("work", "time") for end in ("", "_low", "_high")], axis=1
        )
        .assign(allocator=each.curves[each.changed[0]])
        for each in comparisons(result)
        if len(each.curves) == 2
    ]
    return wide.merge(pd.concat(ratios).reset_index(), on=keys, how="left") if ratios else wide


def draw(table: pd.DataFrame, result: StudyResult) -> Figure:
    """A row for each reading, and in it a marker for each point. Every bar is a 95% interval."""
    panels, swept = list(_panels(result)), list(result.plan.swept)
    looks = zip(cycle(style.COLORS), cycle(style.MARKERS))
    points = [
        (
            _point_label(swept, values),
            rows.set_index("allocator"),
            {"color": color, "marker": marker},
        )
        for (values, rows), (color, marker) in zip(
            table.groupby(swept, sort=False), looks, strict=False
        )
    ]
    heights = [(1.45 if panel.ratio else 1) * (len(panel.rows) + 0.2) for panel in panels]
    height_in = min(ROW_IN * sum(heights) + 0.42 * len(panels) + 0.4, MAX_HEIGHT_IN)
    figure = Figure(figsize=(style.WIDTH_IN, height_in), layout="constrained")
    axes = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for panel, ax in zip(panels, axes, strict=True):
        for _, rows, look in points:
            (_ratios if panel.ratio else _losses)(ax, rows.loc[list(panel.rows)], look)
        _frame(ax, panel)
    losses = [ax for panel, ax in zip(panels, axes, strict=True) if not panel.ratio]
    limits = [ax.get_xlim() for ax in losses if ax.get_xscale() == "log"]
    for ax in losses:
        if ax.get_xscale() == "log":
            ax.set_xlim(np.min(limits), np.max(limits))
        _ticks(ax, "%")
    if panels[0].ratio:
        axes[0].axvline(1, color="0.2", linewidth=0.6, zorder=1)
        _ticks(axes[0], "")

    named = {label: look for label, _, look in points if len(points) <= style.MAX_LEGEND}
    if panels[0].ratio:
        named["Counted work"] = {"color": "0.2", "marker": "o"}
        named["Time"] = {"color": "0.2", "marker": "o", "markerfacecolor": "white"}
    if named:
        handles = [Line2D([], [], linestyle="", markersize=4, **look) for look in named.values()]
        columns = min(len(named), 5, max(56 // (max(map(len, named)) - 1 or 1), 1))
        spacing = {"handlelength": 0.8, "handletextpad": 0.3, "columnspacing": 0.9}
        figure.legend(handles, named, loc="outside upper center", ncols=columns, **spacing)
    return figure


def _panels(result: StudyResult) -> Iterator[Panel]:
    readings = comparisons(result)
    if pairs := {r.curves[r.changed[0]]: r.name for r in readings if len(r.curves) == 2}:
        yield Panel("Ellipsoid's cost over Algorithm 1's", pairs, ratio=True)
    for method in METHODS:
        if rows := {r.curves[method]: r.name for r in readings if method in r.changed}:
            yield Panel(f"{style.allocator_label(method)}'s mean loss", rows)
    others = [curve.name for curve in result.plan.curves if curve.allocator.use not in METHODS]
    if others:
        yield Panel("Mean loss", {name: name for name in others})


def _ratios(ax: Axes, rows: pd.DataFrame, look: Look) -> None:
    for column, shift, fill in ("work_ratio", -0.2, look["color"]), ("time_ratio", 0.2, "white"):
        middle, low, high = (rows[f"{column}{end}"] for end in ("", "_low", "_high"))
        _markers(ax, middle, low, high, shift, look | {"markerfacecolor": fill})


def _losses(ax: Axes, rows: pd.DataFrame, look: Look) -> None:
    loss, reach = 100 * rows["mean_relative_loss"], 100 * rows["mean_relative_loss_ci95"]
    _markers(ax, loss, loss - reach, loss + reach, 0, look)


def _markers(
    ax: Axes, middle: pd.Series, low: pd.Series, high: pd.Series, shift: float, look: Look
) -> None:
    """A log axis has no place for 0: a bar ends a decade away at most, and a 0 is written out."""
    x, y = middle.where(np.isfinite(middle) & (middle > 0)), np.arange(len(middle)) + shift
    for row in y[middle == 0]:
        ax.text(0.01, row, "0", va="center", fontsize=7, transform=ax.get_yaxis_transform())
    if x.notna().any():
        ax.set_xscale("log")
        bars = np.nan_to_num([x - low.clip(lower=x / 10), high.clip(upper=10 * x) - x]).clip(min=0)
        ax.errorbar(x, y, xerr=bars, linestyle="", elinewidth=0.6, markersize=3.2, **look)


def _frame(ax: Axes, panel: Panel) -> None:
    short = (n if len(n) <= MAX_LABEL else f"…{n[1 - MAX_LABEL :]}" for n in panel.rows.values())
    ax.set_yticks(range(len(panel.rows)), [style.allocator_label(name) for name in short])
    ax.set_ylim(len(panel.rows) - 0.5, -0.5)
    ax.set_title(panel.title, fontsize=8, pad=3)
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="y", visible=False)
    for row in range(0, len(panel.rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="0.95", linewidth=0, zorder=0)


def _ticks(ax: Axes, unit: str) -> None:
    low, high = ax.get_xlim()
    if ax.get_xscale() == "log":
        steps = (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else range(1, 10)
        ax.xaxis.set(major_locator=LogLocator(subs=steps, numticks=6), minor_formatter="")
    ax.xaxis.set_major_formatter(f"{{x:g}}{unit}")


def _point_label(swept: list[str], values: tuple[Any, ...]) -> str:
    return ", ".join(
        SYMBOLS.get(name, f"{name} = {{}}").format(
            value if isinstance(value, str) else f"{value:g}"
        )
        for name, value in zip(swept, values, strict=True)
    )
