"""Judge the paper's claims about equal throughputs.

The spread is the best user's throughput minus the worst user's. The evidence calls it the gap.
"""

import pandas as pd

from wpcn.plots.variations import Comparison
from wpcn.reproduction.conditions import grade_sweep
from wpcn.reproduction.evidence import (
    atol_by_point,
    format_percent_range,
    format_range,
    label_method,
    to_point_records,
)
from wpcn.reproduction.verdict import Finding, Measurements, NotRun, Table, claim, grade
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID, PAPER_METHODS


@claim(
    "fairness",
    "Fig. 3: Algorithm 1 gives equal throughputs, and the ellipsoid method does not.",
    rule='The paper sees "equal throughput" in Algorithm 1, and "a throughput deviation" in the '
    "ellipsoid method. We take the mean gap between the two users, with its 95% interval. A "
    "power passes if that interval lies below ε for Algorithm 1, and above ε for the "
    "ellipsoid method. The claim holds if all powers pass, and holds with conditions if a "
    "range of them does.",
    studies=("fig3",),
    methods=PAPER_METHODS,
)
def fairness(results: Measurements) -> Finding:
    """Judge whether the users' throughputs agree to ε under Algorithm 1, and only under it."""
    fig3 = results.require_comparison("fig3", *PAPER_METHODS, tolerance="atol")
    algorithm_1 = tabulate_spread(fig3, ALGORITHM_1)
    ellipsoid = tabulate_spread(fig3, ELLIPSOID)
    atol = atol_by_point(fig3)
    algorithm_1_is_fair = algorithm_1["high"] <= atol
    ellipsoid_is_unfair = ellipsoid["low"] > atol

    # These columns are only reported.
    rate_1 = fig3.metric(ELLIPSOID, "rate_1")["mean"]
    rate_2 = fig3.metric(ELLIPSOID, "rate_2")["mean"]
    ellipsoid["r1_minus_r2"] = rate_1 - rate_2
    ellipsoid["mean_relative_loss"] = fig3.metric(ELLIPSOID, "relative_loss")["mean"]
    algorithm_1["mean_relative_loss"] = fig3.metric(ALGORITHM_1, "relative_loss")["mean"]

    return Finding(
        grade_sweep(algorithm_1_is_fair & ellipsoid_is_unfair),
        "The table gives the mean gap |R₁ − R₂| over the range of powers. The verdict rests on its "
        "first two rows.",
        {ALGORITHM_1: to_point_records(algorithm_1), ELLIPSOID: to_point_records(ellipsoid)},
        table=_tabulate_fairness(results, fig3),
    )


def _tabulate_fairness(results: Measurements, fig3: Comparison) -> Table:
    """Tabulate the spread and the loss of Fig. 3's two methods, and then of their variations."""
    forms = [(fig3, method) for method in PAPER_METHODS]
    best_allocation = results.find_best_allocation_variation("fig3")
    if best_allocation:
        forms.append((best_allocation, ELLIPSOID))
    for variation in results.list_variations("fig3", "repair"):
        forms += [(variation, method) for method in variation.changed]

    return [
        {
            "Method": label_method(comparison, method),
            "Gap (bps/Hz)": format_range(comparison.metric(method, "spread")["mean"]),
            "Mean loss": format_percent_range(comparison.metric(method, "relative_loss")["mean"]),
        }
        for comparison, method in forms
    ]


@claim(
    "cause",
    "The ellipsoid method's unfairness comes from its stopping tolerance.",
    rule='The paper says that the deviation "may be caused by the iteration accuracy of the '
    'ellipsoid method". The claim holds if the mean gap at the tightest tolerance is below a '
    "tenth of that at the loosest. We compare the ends of their 95% intervals that are "
    "nearest to each other.",
    studies=("tolerance",),
    methods=(ELLIPSOID,),
)
def cause(results: Measurements) -> Finding:
    """Judge whether the ellipsoid method's spread falls tenfold as its tolerance tightens."""
    comparison = results.require_comparison("tolerance", ELLIPSOID)
    spread = tabulate_spread(comparison, ELLIPSOID).sort_index()
    sweeps_only_tolerance = comparison.study.plan.swept in [("atol",), ("rtol",)]
    if not sweeps_only_tolerance or len(spread) < 2:
        raise NotRun("The study tolerance must sweep two tolerances or more, and nothing else.")

    tightest = spread.iloc[0]
    loosest = spread.iloc[-1]
    return Finding(
        grade(tightest["high"] < loosest["low"] / 10),
        f"The mean gap between its two users is {_format_mean(loosest)} bps/Hz at "
        f"ε = {loosest.name:.0e}, and {_format_mean(tightest)} at ε = {tightest.name:.0e}.",
        {"points": to_point_records(spread)},
    )


def tabulate_spread(comparison: Comparison, method: str) -> pd.DataFrame:
    """Tabulate the best minus the worst user's throughput, as a mean with its 95% interval."""
    plan = comparison.study.plan
    if min(sweep_point.point.users for sweep_point in plan.points) < 2:
        raise NotRun(f"The study {plan.name} needs two users or more.")
    spread = comparison.metric(method, "spread")[["mean", "ci95"]]
    return spread.assign(low=spread["mean"] - spread["ci95"], high=spread["mean"] + spread["ci95"])


def _format_mean(row: pd.Series) -> str:
    return f"{row['mean']:.1e} ± {row['ci95']:.0e}"
