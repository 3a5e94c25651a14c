"""Judge which method is faster: in Fig. 2, and at the same loss.

Every ratio is the ellipsoid method's cost over Algorithm 1's. The ellipsoid method has two forms,
which differ in their inner solver.
"""

from typing import Any

import numpy as np
import pandas as pd

from wpcn.plots.envelope import on_envelope
from wpcn.plots.variations import Comparison, compare_variations
from wpcn.reproduction.conditions import grade_sweep
from wpcn.reproduction.evidence import (
    format_percent_range,
    format_range,
    tabulate_cost_ratios,
    to_point_records,
)
from wpcn.reproduction.verdict import (
    FAILS,
    OURS,
    Finding,
    Grade,
    Measurements,
    NotRun,
    claim,
    grade,
)
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID, PAPER_METHODS
from wpcn.study.results.aggregate import Aggregate

FORMS = {"newton": "Newton's method", "bisection": "nested bisection"}  # by `subproblem`
OUTCOMES = {  # of Algorithm 1 over the losses that both methods reach
    "faster": "faster",
    "slower": "slower",
    "depends": "faster or slower, depending on the loss",
    "partly faster": "faster at some losses",
    "partly slower": "slower at some losses",
    "tie": "about as fast",
    "no overlap": "not comparable",
}
EVERYWHERE = "for every K"
NOWHERE = "for no range of K"
SOMEWHERE_FASTER = {"faster", "partly faster", "depends"}
# A run's intervals miss the drift between runs, in which each of two times may move by 15%.
LARGEST_TIED_TIME_RATIO = 1.15**2


@claim(
    "speed",
    "Fig. 2: Algorithm 1 is faster than the ellipsoid method, and more so with more users.",
    rule='The paper says "much faster", "especially when the number of WIT nodes increases". WIT '
    'nodes are its name for the users. We give the ratios, and leave "much" to the reader. '
    "Algorithm 1 counts as faster only if both its CPU time and its number of operations are "
    "lower, beyond their 95% intervals. We also allow each time an error of 15%, because machines "
    "differ. One time could be that much too high and the other too low, so we call it a tie "
    "unless one method takes a third longer. The lead in operations must also be larger "
    "with the most users than with the fewest. The claim holds if Algorithm 1 is faster at "
    "every K, against each form of the ellipsoid method. It holds with conditions if that is "
    "so for a range of K, or against only one form.",
    studies=("fig2",),
    methods=PAPER_METHODS,
)
def speed(results: Measurements) -> Finding:
    """Judge whether Algorithm 1 is faster in Fig. 2, and whether its lead grows with the users."""
    fig2 = results.require_comparison("fig2", *PAPER_METHODS, tolerance="atol")
    costs_by_form = {_subproblem(fig2.options): _tabulate_costs(fig2)}
    if not results.stand_ins:
        for variation in compare_variations(fig2.study):
            if variation.options == {"subproblem": "bisection"}:
                costs_by_form["bisection"] = _tabulate_costs(variation)
    first_costs = next(iter(costs_by_form.values()))
    if len(first_costs) < 2:
        raise NotRun("The study fig2 needs two values of K or more.")

    lead_grows = {}
    is_faster = {}
    for form, costs in costs_by_form.items():
        lead_grows[form] = costs["work_low"].iloc[-1] > costs["work_high"].iloc[0]
        is_faster[form] = (costs["outcome"] == "faster") & lead_grows[form]

    evidence = (
        "The table gives the ellipsoid method's cost divided by Algorithm 1's. A number above 1 "
        "means that Algorithm 1 is cheaper."
    )
    if not all(lead_grows.values()):
        evidence += " The lead does not grow with K."
    baselines = {form: to_point_records(costs) for form, costs in costs_by_form.items()}
    return Finding(
        _grade_against_forms(is_faster),
        evidence,
        {"points": to_point_records(first_costs), "baselines": baselines},
        table=[_format_speed_row(form, costs) for form, costs in costs_by_form.items()],
    )


def _format_speed_row(form: str, costs: pd.DataFrame) -> dict[str, str]:
    """Give one form's cost over Algorithm 1's, at the fewest and the most users."""
    row = {"Ellipsoid method with": FORMS[form]}
    for heading, column in [("Time", "ratio"), ("Operations", "work_ratio")]:
        for users, ratio in costs[column].iloc[[0, -1]].items():
            row[f"{heading}, K = {users}"] = format_range([ratio])
    row["Algorithm 1 is faster"] = _describe_user_range(costs["outcome"] == "faster") or NOWHERE
    return row


@claim(
    "equal_accuracy",
    "At the same mean loss, Algorithm 1 is faster than the ellipsoid method.",
    rule="We run each method with several settings, and keep those that no other setting beats in "
    "both loss and operations. Joined by straight lines on logarithmic axes, they give a "
    "curve of cost against loss. We compare two curves only at the losses that both reach, "
    "and allow for the 95% intervals of loss and cost. Faster means the same as in the rule "
    "for speed. The claim holds if Algorithm 1 is faster at all those losses, at every K, and "
    "against each form of the ellipsoid method. It holds with conditions if that is so for a "
    "range of K, at some losses, or against only one form.",
    source=OURS,
    studies=("work_precision",),
)
def equal_accuracy(results: Measurements) -> Finding:
    """Judge whether Algorithm 1 is faster when both methods are tuned to the same mean loss."""
    study = results.studies.get("work_precision")
    if not study:
        raise NotRun("The study work_precision is switched off.")
    _require_timed_sweep_of_users(study)
    tables_by_form = _compare_forms_at_equal_loss(study)
    outcomes = {outcome for table in tables_by_form.values() for outcome in table["outcome"]}
    if outcomes <= {"no overlap"}:
        raise NotRun(
            "In work_precision, fixed_point and ellipsoid reach no range of loss in common."
        )

    points = []
    aside = None
    costs_at_rtol = _tabulate_costs_at_rtol(results)
    if costs_at_rtol is not None:
        points = to_point_records(costs_at_rtol)
        aside = _describe_costs_at_rtol(costs_at_rtol)

    baselines = {form: to_point_records(table) for form, table in tables_by_form.items()}
    return Finding(
        _grade_at_equal_loss(tables_by_form),
        "The table gives the ellipsoid method's time divided by Algorithm 1's, at the same mean "
        "loss. It comes from the study work_precision.",
        {"points": points, "baselines": baselines},
        aside=aside,
        table=[
            {"Ellipsoid method with": FORMS[form], "K": str(users)} | _format_equal_loss_cells(row)
            for form, table in tables_by_form.items()
            for users, row in table.iterrows()
        ],
    )


def classify_speed(ratios: pd.DataFrame) -> pd.Series:
    """Call Algorithm 1 "faster" or "slower" in each row where time and operations both say so.

    It is a "split" where they say opposite things, and otherwise a "tie". Each row has the 95%
    intervals of the ellipsoid method's cost over Algorithm 1's: `low` and `high` for the time, and
    `work_low` and `work_high` for the operations.
    """
    takes_less_time = ratios["low"] > LARGEST_TIED_TIME_RATIO
    takes_more_time = ratios["high"] < 1 / LARGEST_TIED_TIME_RATIO
    does_less_work = ratios["work_low"] > 1
    does_more_work = ratios["work_high"] < 1

    # Each vote is 1 for Algorithm 1, −1 against it, or 0.
    time_vote = takes_less_time.astype(int) - takes_more_time.astype(int)
    work_vote = does_less_work.astype(int) - does_more_work.astype(int)
    outcomes = (time_vote + work_vote).map({2: "faster", -2: "slower"}).fillna("tie")
    return outcomes.mask(time_vote * work_vote < 0, "split")


def _subproblem(options: dict[str, Any]) -> str:
    """Return the name of the inner solver that these options give the ellipsoid method."""
    return options.get("subproblem", "newton")


def _require_timed_sweep_of_users(study: Aggregate) -> None:
    if study.plan.swept != ("users",) or not study.timing:
        raise NotRun(f"The study {study.plan.name} must measure time, and sweep users alone.")


def _describe_user_range(passes: pd.Series) -> str | None:
    """Say for which numbers of users `passes` is true, as in "for K ≥ 8". None means no range."""
    if passes.all():
        return EVERYWHERE
    return grade_sweep(passes).condition


def _qualify_user_range(user_range: str, qualifier: str) -> str:
    """Add a qualifier to a range such as "for K ≥ 8". "For every K" goes without saying."""
    if user_range == EVERYWHERE:
        return qualifier
    return f"{user_range}, {qualifier}"


def _grade_against_forms(is_faster: dict[str, pd.Series]) -> Grade:
    """Grade by where Algorithm 1 beats every form of the ellipsoid method, or else one form.

    For each form, `is_faster` is true or false at each number of users.
    """
    beats_all = pd.DataFrame(is_faster).all(axis=1)
    user_range = _describe_user_range(beats_all)
    if user_range:
        return grade(beats_all.all(), user_range)

    for form, beats_form in is_faster.items():
        user_range = _describe_user_range(beats_form)
        if user_range:
            return grade(False, _qualify_user_range(user_range, f"against {FORMS[form]} only"))
    return grade(False)


def _grade_at_equal_loss(tables_by_form: dict[str, pd.DataFrame]) -> Grade:
    """Grade Algorithm 1's speed at equal loss, by the first of these that is true of it:

    1. It beats every form of the ellipsoid method at all losses, for a range of K.
    2. It beats every form at some losses, for a range of K.
    3. It beats one form at all losses, for a range of K.
    4. It beats some form at some loss.
    """
    at_all_losses = {}
    at_some_losses = {}
    for form, table in tables_by_form.items():
        at_all_losses[form] = table["outcome"] == "faster"
        at_some_losses[form] = table["outcome"].isin(SOMEWHERE_FASTER)

    range_at_all_losses = _describe_user_range(pd.DataFrame(at_all_losses).all(axis=1))
    range_at_some_losses = _describe_user_range(pd.DataFrame(at_some_losses).all(axis=1))
    if range_at_some_losses and not range_at_all_losses:
        return grade(False, _qualify_user_range(range_at_some_losses, "at some losses"))

    grade_at_all_losses = _grade_against_forms(at_all_losses)
    is_ever_faster = pd.DataFrame(at_some_losses).any(axis=None)
    if grade_at_all_losses.verdict == FAILS and is_ever_faster:
        return grade(False, "at some losses")
    return grade_at_all_losses


def _tabulate_costs(comparison: Comparison) -> pd.DataFrame:
    """Tabulate both methods' costs and losses, and which is faster, at each number of users.

    Ratios are the ellipsoid method's over Algorithm 1's. The column `ratio` is of the mean times.
    """
    _require_timed_sweep_of_users(comparison.study)
    algorithm_1_time_s = comparison.metric(ALGORITHM_1, "time_s")
    ellipsoid_time_s = comparison.metric(ELLIPSOID, "time_s")

    costs = tabulate_cost_ratios(comparison)
    costs["outcome"] = classify_speed(costs)
    costs["median_ratio"] = ellipsoid_time_s["median"] / algorithm_1_time_s["median"]
    costs["operations_ratio"] = costs["work_ratio"]
    for method in PAPER_METHODS:
        costs[f"{method}_operations"] = comparison.metric(method, "operations")["mean"]
    costs["ellipsoid_updates"] = comparison.metric(ELLIPSOID, "updates")["mean"]
    for method in PAPER_METHODS:
        costs[f"{method}_loss"] = comparison.metric(method, "relative_loss")["mean"]
    return costs.sort_index()


def _compare_forms_at_equal_loss(study: Aggregate) -> dict[str, pd.DataFrame]:
    """Compare Algorithm 1 with each form of the ellipsoid method, in a table with a row per K."""
    algorithm_1 = _trace_envelopes(study, ALGORITHM_1, "newton")
    if not algorithm_1:
        return {}

    tables_by_form = {}
    for form in FORMS:
        ellipsoid = _trace_envelopes(study, ELLIPSOID, form)
        if not ellipsoid:
            continue
        rows = {
            users: _compare_at_equal_loss(algorithm_1[users], ellipsoid[users])
            for users in algorithm_1
        }
        tables_by_form[form] = pd.DataFrame.from_dict(rows, "index").rename_axis("users")
    return tables_by_form


def _trace_envelopes(study: Aggregate, method: str, subproblem: str) -> dict[int, pd.DataFrame]:
    """Return a method's curve of cost against loss, for each number of users.

    A curve has a row for each setting that no other beats in both loss and operations, in order of
    loss. It holds the logarithm of the mean loss, operations and time. The columns that end in
    `_half_width` hold half the width of that logarithm's 95% interval.
    """
    curve_names = [
        curve.name
        for curve in study.plan.curves
        if curve.allocator.use == method and _subproblem(curve.allocator.options) == subproblem
    ]
    method_rows = study.table[study.table["allocator"].isin(curve_names)]

    envelopes = {}
    for users, all_rows in method_rows.groupby("users"):
        rows = all_rows[all_rows["metric"].isin(["relative_loss", "operations", "time_s"])]
        settings = rows.pivot(index="allocator", columns="metric", values=["mean", "ci95"])
        has_logarithms = (settings["mean"] > 0).all(axis=1)
        has_intervals = settings["ci95"].notna().all(axis=1)
        settings = settings[has_logarithms & has_intervals]

        is_unbeaten = on_envelope(settings["mean", "relative_loss"], settings["mean", "operations"])
        unbeaten = settings[is_unbeaten]
        half_widths = (unbeaten["ci95"] / unbeaten["mean"]).add_suffix("_half_width")
        envelopes[users] = np.log(unbeaten["mean"]).join(half_widths).sort_values("relative_loss")
    return envelopes


def _compare_at_equal_loss(algorithm_1: pd.DataFrame, ellipsoid: pd.DataFrame) -> dict[str, Any]:
    """Compare two logarithmic curves of cost against loss, over the losses that both reach.

    The curves are straight between their settings, so comparing them at those is enough.
    """
    algorithm_1_losses = algorithm_1["relative_loss"]
    ellipsoid_losses = ellipsoid["relative_loss"]
    min_log_loss = max(algorithm_1_losses.min(), ellipsoid_losses.min())
    max_log_loss = min(algorithm_1_losses.max(), ellipsoid_losses.max())
    if algorithm_1.empty or ellipsoid.empty or not min_log_loss < max_log_loss:
        return {"outcome": "no overlap"}
    all_log_losses = np.concatenate([algorithm_1_losses, ellipsoid_losses])
    log_losses = np.unique(all_log_losses.clip(min_log_loss, max_log_loss))

    # To reach an end of a ratio's interval, the two curves move in opposite directions.
    ratios = {}
    for prefix, metric in [("", "time_s"), ("work_", "operations")]:
        for column, shift in [("ratio", 0), ("low", -1), ("high", 1)]:
            ellipsoid_cost = _interpolate_log_cost(ellipsoid, metric, log_losses, shift)
            algorithm_1_cost = _interpolate_log_cost(algorithm_1, metric, log_losses, -shift)
            ratios[prefix + column] = np.exp(ellipsoid_cost - algorithm_1_cost)

    outcomes = classify_speed(pd.DataFrame(ratios))
    is_faster = outcomes == "faster"
    is_faster_from_here_on = is_faster[::-1].cummin()[::-1]
    time_ratios = pd.Series(ratios["ratio"])
    return {
        "outcome": _combine_outcomes(set(outcomes)),
        "min_loss": np.exp(min_log_loss),
        "max_loss": np.exp(max_log_loss),
        "faster_from_loss": np.exp(pd.Series(log_losses)[is_faster_from_here_on].min()),
        "min_ratio": time_ratios.min(),
        "max_ratio": time_ratios.max(),
    }


def _interpolate_log_cost(
    curve: pd.DataFrame, metric: str, log_losses: np.ndarray, shift: int
) -> np.ndarray:
    """Read the cost `metric` off a logarithmic curve of cost against loss, at these losses.

    A `shift` of 1 first moves the whole curve to the bad end of its intervals, and −1 to the good.
    """
    curve_losses = curve["relative_loss"] + shift * curve["relative_loss_half_width"]
    curve_costs = curve[metric] + shift * curve[f"{metric}_half_width"]
    order = np.argsort(curve_losses)
    return np.interp(log_losses, np.sort(curve_losses), curve_costs.iloc[order])


def _combine_outcomes(outcomes: set[str]) -> str:
    """Sum up how Algorithm 1's speed compares at several losses, as one key of OUTCOMES."""
    if {"faster", "slower"} <= outcomes:
        return "depends"
    for outcome in ("faster", "slower"):
        if outcomes == {outcome}:
            return outcome
        if outcome in outcomes:
            return f"partly {outcome}"
    return "tie"


def _format_equal_loss_cells(row: pd.Series) -> dict[str, str]:
    """Put one comparison at equal loss into words: the losses, the time ratio and the outcome."""
    words = OUTCOMES[row["outcome"]]
    if row["outcome"] == "no overlap":
        return {"Losses that both reach": "none", "Time": "", "Algorithm 1 is": words}

    if row["outcome"] == "partly faster" and row["faster_from_loss"] > 0:
        words = f"faster from a loss of {format_percent_range(row[['faster_from_loss']])}"
    return {
        "Losses that both reach": format_percent_range(row[["min_loss", "max_loss"]]),
        "Time": format_range(row[["min_ratio", "max_ratio"]]),
        "Algorithm 1 is": words,
    }


def _tabulate_costs_at_rtol(results: Measurements) -> pd.DataFrame | None:
    """Tabulate the costs when both methods stop at our `rtol`, if the run has such a study.

    No verdict rests on this.
    """
    try:
        comparison = results.require_comparison("equal_accuracy", *PAPER_METHODS, tolerance="rtol")
        costs = _tabulate_costs(comparison)
    except NotRun:
        return None
    for method in PAPER_METHODS:
        share_within_tolerance = comparison.metric(method, "within_tolerance")["mean"]
        costs[f"{method}_within"] = share_within_tolerance.round(12)
    return costs


def _describe_costs_at_rtol(costs: pd.DataFrame) -> str:
    """Say which method is faster at the same `rtol`, which is easily mistaken for the verdict."""
    repair_leads = _describe_user_range(costs["ratio"] < 1) or NOWHERE
    algorithm_1_leads = _describe_user_range(costs["outcome"] == "faster") or NOWHERE
    return (
        "We also ask a second question, on which the verdict does not rest. Which method is "
        "faster if we change both to stop at the same relative tolerance in every draw? "
        f"Our repair then has the lower mean time {repair_leads}. "
        "Our rule for speed asks for more than a lower mean, so it counts a small lead as a tie. "
        f"By that rule, Algorithm 1 is faster {algorithm_1_leads}."
    )
