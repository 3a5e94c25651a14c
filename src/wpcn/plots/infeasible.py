"""How a figure treats infeasible draws: its panel of the feasible share, and its notes on them."""

import math
from collections import defaultdict
from collections.abc import Iterator

from wpcn.plots.chart import Chart
from wpcn.plots.columns import means, merge_by_curve
from wpcn.plots.kinds import share_panel
from wpcn.study.metrics import IMPROVEMENTS, Quantity, quantity_of
from wpcn.study.plan import StudyPlan
from wpcn.study.results.aggregate import Aggregate

# The metric behind each drawn column that is not simply `mean_METRIC` or `METRIC`.
METRIC_OF_COLUMN = {
    "mean_rate": "rate_1",
    "rate": "rate_1",
    "outage": "min_rate",
    "mean_share": "tau_0",
}
# In a note, the first rate and the first time share stand for all of them.
WORDS_FOR_ALL_USERS = {"rate_1": "the rates", "tau_0": "τ"}
COLUMNS_WITHOUT_METRIC = ("probability", "iteration", "target_rate_bps_hz")


def with_feasible_panel(chart: Chart, result: Aggregate) -> Chart:
    """Add the share of feasible draws, if the curves leave out different draws."""
    if not curves_omit_different_draws(chart, result) or "feasible" in result.plan.y:
        return chart

    table = chart.table
    if "mean_feasible" not in table:
        table = merge_by_curve(table, means(result, "feasible"))
    panel = share_panel("feasible")._replace(height=0.7)
    return chart._replace(table=table, panels=[*chart.panels, panel])


def notes_on_infeasible(chart: Chart, result: Aggregate) -> Iterator[str]:
    """Say what an infeasible draw counts as, and warn if the curves leave out different draws."""
    if not _has_infeasible_draws(result):
        return

    metrics_by_rule = defaultdict(list)
    for metric in _drawn_metrics(chart, result.plan):
        rule = _describe_rule(metric, result.plan)
        if rule:
            words = metric if result.plan.y else WORDS_FOR_ALL_USERS.get(metric, metric)
            metrics_by_rule[rule].append(words)
    if metrics_by_rule:
        parts = (rule.format(" and ".join(names)) for rule, names in metrics_by_rule.items())
        yield f"An infeasible draw {', and '.join(parts)}."

    if curves_omit_different_draws(chart, result):
        yield (
            "warning: the means leave out infeasible draws, and the curves differ in those. "
            "One may look better by failing on hard draws, so see the share that is feasible."
        )


def curves_omit_different_draws(chart: Chart, result: Aggregate) -> bool:
    """Say whether something drawn leaves out other draws for one curve than for another."""
    plan = result.plan
    if not _has_infeasible_draws(result):
        return False

    drawn = _drawn_metrics(chart, plan)
    draws_improvement = any(_is_improvement(metric, plan) for metric in drawn)
    quantities = {quantity_of(metric) for metric in drawn if not _is_improvement(metric, plan)}
    omits_value = Quantity.VALUE in quantities and _infeasible_value(plan) is None
    leaves_out_infeasible = Quantity.DECISION in quantities or omits_value
    leaves_out_lossless = Quantity.LOSS in quantities

    # Curves are compared where they stand at the same place on the horizontal axis.
    checksums_by_place = defaultdict(set)
    for (point, _), counts in result.diagnostics.items():
        place = plan.place(plan.points[point])[plan.axis] if plan.axis else None
        checksums = (
            counts.infeasible_checksum if leaves_out_infeasible else 0,
            counts.without_loss_checksum if leaves_out_lossless else 0,
            counts.without_improvement_checksum if draws_improvement else 0,
        )
        checksums_by_place[place].add(checksums)
    return any(len(checksums) > 1 for checksums in checksums_by_place.values())


def _has_infeasible_draws(result: Aggregate) -> bool:
    diagnostics = result.diagnostics.values()
    return any(counts.infeasible or counts.optimum_is_infeasible for counts in diagnostics)


def _drawn_metrics(chart: Chart, plan: StudyPlan) -> list[str]:
    """Name the metrics on the chart's axes, or else those that the study's plot needs."""
    if plan.y:
        return [*plan.y, plan.x_metric] if plan.x_metric else list(plan.y)

    columns = [panel.y for panel in chart.panels if panel.y != "mean_feasible"]
    if chart.x:
        columns.append(chart.x[0])
    metrics = (METRIC_OF_COLUMN.get(column, column.removeprefix("mean_")) for column in columns)
    drawn = [metric for metric in metrics if metric not in COLUMNS_WITHOUT_METRIC]
    return drawn or list(plan.needs)


def _infeasible_value(plan: StudyPlan) -> float | None:
    """Return what an infeasible draw's value counts as, or None if it is left out."""
    objectives = (sweep_point.point.objective for sweep_point in plan.points)
    value = next(objective.infeasible_value for objective in objectives if objective)
    return None if math.isnan(value) else value


def _is_improvement(metric: str, plan: StudyPlan) -> bool:
    return plan.baseline is not None and metric in IMPROVEMENTS


def _describe_rule(metric: str, plan: StudyPlan) -> str | None:
    """Word what an infeasible draw counts as, with {} for the metrics. Costs need no word."""
    value = _infeasible_value(plan)
    if _is_improvement(metric, plan) and value is None:
        return "of the curve or of the baseline is left out of {}"
    if _is_improvement(metric, plan):
        return f"enters {{}} with a value of {value:g}"

    quantity = quantity_of(metric)
    if quantity is Quantity.COST:
        return None
    if quantity is Quantity.RATE:
        return "counts as 0 in {}"
    if quantity is Quantity.DECISION or value is None:
        return "is left out of {}"
    if quantity is Quantity.VALUE:
        return f"counts as {value:g} in {{}}"
    return f"enters {{}} with a value of {value:g}, which leaves out the optimum's infeasible draws"
