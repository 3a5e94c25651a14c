"""From a study's aggregate to the columns of a figure's table.

The aggregate has a row for each sweep point, allocator and metric. In a figure's table, the
metrics are columns.
"""

import numpy as np
import pandas as pd

from wpcn.errors import UserError
from wpcn.numerics.summary import FLOOR, Summary, wilson_interval
from wpcn.study.results.aggregate import Aggregate


def key_columns(result: Aggregate) -> list[str]:
    """Name the columns that identify one allocator at one sweep point."""
    return [*result.plan.swept, "allocator"]


def means(
    result: Aggregate, *metrics: str, medians: bool = False, onto: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Tabulate the metrics' means and 95% intervals, with a row for each point and allocator.

    With `onto`, return that table's rows with these columns added.
    """
    keys = key_columns(result)
    table = result.table[keys].drop_duplicates() if onto is None else onto
    table = table.reset_index(drop=True)

    row_keys = table[keys]
    parts = [table]
    for metric in metrics:
        rows = result.table[result.table["metric"] == metric]
        statistics = _name_statistics(rows, metric, keys, medians)
        aligned = row_keys.merge(statistics, on=keys, how="left")
        parts.append(aligned.iloc[:, len(keys) :])
    return pd.concat(parts, axis=1).copy()  # a copy is in one piece, which pandas wants


def _name_statistics(
    rows: pd.DataFrame, metric: str, keys: list[str], medians: bool
) -> pd.DataFrame:
    """Name one metric's statistics as the figure's table does. A share gets Wilson's interval."""
    mean = f"mean_{metric}"
    if len(rows) and rows["boolean"].all():
        share, low, high = share_with_interval(rows)
        return rows[keys].assign(**{mean: share, f"{mean}_low": low, f"{mean}_high": high})

    new_names = {"mean": mean, "ci95": f"{mean}_ci95"}
    if medians:
        for suffix in ("", "_low", "_high"):
            new_names[f"median{suffix}"] = f"median_{metric}{suffix}"
    return rows[[*keys, *new_names]].rename(columns=new_names)


def select_numbered_metrics(
    result: Aggregate, prefix: str, column: str, number_type: type = int
) -> pd.DataFrame:
    """Select the rows of metrics such as `rate_1` and `rate_2`, with that number in `column`."""
    number_pattern = r"\d+" if number_type is int else r"[\d.e+-]+"
    rows = result.table[result.table["metric"].str.fullmatch(prefix + number_pattern)]
    numbers = rows["metric"].str.removeprefix(prefix).map(number_type)
    return rows.assign(**{column: numbers})


def add_share_converged(result: Aggregate, table: pd.DataFrame) -> pd.DataFrame:
    rows = result.table[result.table["metric"] == "converged"]
    shares = rows[key_columns(result)].assign(share_converged=rows["mean"])
    return table.merge(shares, how="left")


def add_loss_objective(result: Aggregate, table: pd.DataFrame) -> pd.DataFrame:
    """Add the column `loss_objective`, which names the optimum behind each row's loss.

    A study without an optimum has no loss, so its loss columns are dropped instead.
    """
    if not result.plan.has_optimum:
        return table.filter(regex="^(?!(mean|median)_relative_loss)")

    rows = [
        (*sweep_point.values, curve.name, allocator.problem.name)
        for sweep_point, curve, allocator in result.plan.marks()
    ]
    objectives = pd.DataFrame(rows, columns=[*key_columns(result), "loss_objective"])
    return table.merge(objectives, how="left")


def tabulate_cdfs(rows: pd.DataFrame, keys: list[str], x: str, y: str) -> pd.DataFrame:
    """Expand each of the aggregate's rows into the points of its cumulative distribution.

    The column `y` holds the share of the draws that lie below the value in the column `x`.
    """
    rows = rows[rows["count"] > 0]  # where no draw counts, there is no curve
    if rows.empty:
        return rows[keys].assign(**{x: 0.0, y: 0.0})

    largest = rows[["min", "max"]].abs().max(axis=None)
    if 0 < largest < 100 * FLOOR:
        raise UserError(
            f"plot: a distribution counts values below {FLOOR:.0e} as 0, and the largest here is "
            f"{largest:.0e}. Return them in a smaller unit, or choose another plot."
        )

    cdfs = []
    for row in rows.to_dict("records"):
        edges, shares = Summary.from_row(row).distribution()
        is_visible = _is_visible_point(edges, shares)
        key_values = {key: row[key] for key in keys}
        cdfs.append(pd.DataFrame(key_values | {x: edges[is_visible], y: shares[is_visible]}))
    return pd.concat(cdfs, ignore_index=True)


def _is_visible_point(edges: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Mark the points of a cumulative distribution that are worth drawing.

    Of each run of points that linear and log axes would draw in one place, both ends are marked.
    """
    # A grid has 100 cells along each linear axis, and 4 for each doubling of the share.
    with np.errstate(divide="ignore"):
        x_span = edges[-1] - min(edges[0], 0)
        cells = np.floor([100 * edges / x_span, 100 * shares, 4 * np.log2(shares)])

    changes_cell = (cells[:, 1:] != cells[:, :-1]).any(axis=0)
    starts_run = np.r_[True, changes_cell]
    ends_run = np.r_[changes_cell, True]
    return starts_run | ends_run


def share_with_interval(rows: pd.DataFrame) -> tuple[pd.Series, pd.Series, pd.Series]:
    """Return the share of draws in which a boolean metric is true, and Wilson's 95% interval.

    The interval's ends are exact at shares of 0 and 1.
    """
    count = rows["count"]
    share = (rows["mean"] * count).round() / count  # merged means carry rounding, and a count none
    low, high = wilson_interval(share, count)
    return share, low.mask(share == 0, 0.0), high.mask(share == 1, 1.0)


def with_interval(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Copy `column` to `y`, and the ends of its 95% interval to `low` and `high` (NaN if none)."""
    values = table[column]
    half_width = table.get(f"{column}_ci95", np.nan)
    low = table.get(f"{column}_low", values - half_width)
    high = table.get(f"{column}_high", values + half_width)
    return table.assign(column=column, y=values, low=low, high=high)


def merge_by_curve(table: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    """Add columns that have a row for each point and curve to a figure's table of any kind."""
    if "entry" in table:  # where `allocator` is a method, with several entries
        columns = columns.rename(columns={"allocator": "entry"})
    return table.merge(columns, how="left")
