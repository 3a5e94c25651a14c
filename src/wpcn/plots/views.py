"""The table behind each kind of figure: what is drawn, and what goes into its CSV."""

from typing import Any

import pandas as pd

from wpcn.studies.results import StudyResult

_TIME = {
    "time_s": ["mean"],
    "relative_loss": ["mean"],
    "operations": ["mean"],
    "converged": ["mean"],
}
_LOSS = {"relative_loss": ["mean"]}

# For each kind of plot: its metrics, and their statistics.
COLUMNS = {
    "time": _TIME,
    "time_and_loss": _TIME
    | {metric: ["mean", "median"] for metric in ("time_s", "relative_loss", "operations")},
    "loss": {"relative_loss": ["mean", "median"], "converged": ["mean"]},
    "user_rates": _LOSS,
    "user_rates_and_spread": {"spread": ["mean"]} | _LOSS,
    "throughput": {"sum_rate": ["mean"], "min_rate": ["mean"]} | _LOSS,
}


def view(result: StudyResult) -> pd.DataFrame:
    """A row for each point and allocator, and for each user where users' rates are drawn."""
    if result.plan.plot == "readings":
        return _readings().view(result)
    table, keys = result.table, [*result.plan.swept, "allocator"]
    if result.plan.plot.startswith("user_rates"):
        rates = table[table["metric"].str.fullmatch(r"rate_\d+")]
        wide = rates[keys].assign(
            user=rates["metric"].str.removeprefix("rate_").astype(int),
            mean_rate=rates["mean"],
            mean_rate_ci95=rates["ci95"],
        )
    else:
        wide = table[keys].drop_duplicates()
    for metric, statistics in COLUMNS[result.plan.plot].items():
        names = {"mean": f"mean_{metric}", "ci95": f"mean_{metric}_ci95"}
        if "median" in statistics:
            names |= {f"median{end}": f"median_{metric}{end}" for end in ("", "_low", "_high")}
        part = table.loc[table["metric"] == metric, [*keys, *names]].rename(columns=names)
        wide = wide.merge(part, on=keys, how="left")
    wide = wide.drop(columns="mean_converged_ci95", errors="ignore")
    return wide.rename(columns={"mean_converged": "share_converged"})


def _readings() -> Any:
    from wpcn.plots import readings  # type: ignore[attr-defined, unused-ignore]

    return readings


def to_csv(table: pd.DataFrame) -> str:
    """A name that a spreadsheet would run as a formula gets a harmless ./ before its path."""
    if "allocator" not in table:
        return table.to_csv(index=False, lineterminator="\n")
    names = table["allocator"].str.replace(r"^(?=[=+\-@\t\r])", "./", regex=True)
    return table.assign(allocator=names).to_csv(index=False, lineterminator="\n")
