"""Our metrics, and how each of them counts a draw that breaks a constraint.

A metric is a number that each draw has, and that a study averages. To add one, add an entry to
`METRICS`. It can then be drawn with `y`.
"""

import re
from collections.abc import Callable, Collection, Mapping
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from wpcn.errors import UserError, suggest
from wpcn.solvers.search import STATED_ACCURACY_BPS_HZ
from wpcn.study.outcome import Outcome, Score
from wpcn.study.user.constraints import RELATIVE_TOLERANCE

NAME_AN_OPTIMUM = "List optimum among the allocators, or name your own under the key `optimum`."
# It is the highest outage target that a draw meets. Its distribution is the outage at all targets.
HIGHEST_TARGET = "outage@any"
# A study has these only with a baseline, so without one a user's metric may have their names.
IMPROVEMENT = "improvement"
RELATIVE_IMPROVEMENT = "relative_improvement"
IMPROVEMENTS = (IMPROVEMENT, RELATIVE_IMPROVEMENT)
BASELINE_VALUE = "baseline@value"  # in the draws that a curve's improvement counts


class Quantity(Enum):
    """The kind of quantity that a metric is. It decides what an infeasible draw counts as."""

    RATE = "0"
    VALUE = "the study's infeasible_value"
    LOSS = "whatever follows from its value"
    DECISION = "nothing, as it is left out"
    COST = "itself"


def count_infeasible(quantity: Quantity, values: np.ndarray, score: Score) -> np.ndarray:
    """Replace each infeasible draw's entry by what it counts as. NaN leaves a draw out."""
    stand_ins = {
        Quantity.RATE: 0.0,
        Quantity.VALUE: score.infeasible_value,
        Quantity.DECISION: np.nan,
    }
    if score.feasible is None or quantity not in stand_ins:
        return values
    return np.where(score.feasible, values, stand_ins[quantity])


class Metric(NamedTuple):
    """A metric's kind, what figures call it, and how it is computed.

    `measure` returns a number for each draw, or None if the outcome has no such metric. For a
    numbered metric it returns a row of them for each number, starting at `first_number`.
    """

    quantity: Quantity
    measure: Callable[[Outcome], np.ndarray | None]
    label: str | None = None  # by default it follows from the name
    unit: str | None = None
    first_number: int | None = None  # for a numbered one, such as rate_1 to rate_K
    has_histogram: bool = False  # which its median and its distribution need


def _of_comparison(name: str) -> Callable[[Outcome], Any]:
    return lambda outcome: getattr(outcome.comparison, name, None)


def _of_stated_accuracy(function: Callable[[Any], np.ndarray]) -> Callable[[Outcome], Any]:
    """Make a measure that exists only for the paper's two problems."""
    return lambda outcome: (
        function(outcome) if outcome.allocator.problem.has_stated_accuracy else None
    )


def _spread(outcome: Outcome) -> np.ndarray | None:
    rates = outcome.user_rates
    return None if rates is None else rates.max(axis=0) - outcome.min_rate


def _jains_index(outcome: Outcome) -> np.ndarray | None:
    """Compute Jain's index of fairness. Where nobody is served, all are served alike."""
    rates = outcome.user_rates
    total = outcome.sum_rate
    if rates is None or total is None:
        return None
    squares = len(rates) * np.einsum("kn,kn->n", rates, rates)
    return np.divide(total**2, squares, out=np.ones_like(total), where=squares > 0)


def highest_target_met(min_rate: np.ndarray, tolerance: float | None) -> np.ndarray:
    """Allow a rate the same tolerance at an outage's target as it has at a bound."""
    if tolerance is None:
        return min_rate / (1 - RELATIVE_TOLERANCE)
    return np.where(min_rate > 0, min_rate + tolerance, min_rate)  # an infeasible draw meets none


def _highest_target(outcome: Outcome) -> np.ndarray | None:
    # Only under constraints do many draws sit on one rate, so that the tolerance matters.
    objective = outcome.allocator.objective
    if outcome.min_rate is None or not (objective and objective.reports_feasibility):
        return None
    return highest_target_met(outcome.min_rate, objective.rate_tolerance)


def _is_within_tolerance(outcome: Any) -> np.ndarray:
    search = outcome.allocator.search
    comparison = outcome.comparison
    if search.relative:
        return np.nan_to_num(comparison.relative_loss) <= search.tolerance
    return comparison.shortfall <= search.tolerance


# fmt: off
METRICS = {
    "value": Metric(Quantity.VALUE, lambda outcome: outcome.score.value, has_histogram=True),
    "feasible": Metric(Quantity.COST, lambda outcome: outcome.score.feasible),

    "rate": Metric(Quantity.RATE, lambda outcome: outcome.user_rates, first_number=1),
    "sum_rate": Metric(Quantity.RATE, lambda outcome: outcome.sum_rate,
                       "Sum throughput", "bps/Hz", has_histogram=True),
    "min_rate": Metric(Quantity.RATE, lambda outcome: outcome.min_rate,
                       "Min. throughput", "bps/Hz", has_histogram=True),
    HIGHEST_TARGET: Metric(Quantity.RATE, _highest_target, has_histogram=True),

    "tau": Metric(Quantity.DECISION, lambda outcome: outcome.slots, first_number=0),
    "spread": Metric(Quantity.DECISION, _spread, "Best − worst user", "bps/Hz"),
    "jain": Metric(Quantity.DECISION, _jains_index, "Jain's fairness index"),
    "gap": Metric(Quantity.DECISION, lambda outcome: outcome.score.certified_gap),

    "optimum": Metric(Quantity.LOSS, _of_comparison("optimum")),
    "shortfall": Metric(Quantity.LOSS, _of_comparison("shortfall")),
    "relative_loss": Metric(Quantity.LOSS, _of_comparison("relative_loss"), has_histogram=True),
    "joint_loss": Metric(Quantity.LOSS, _of_comparison("joint_loss"), has_histogram=True),
    "normalized_value": Metric(Quantity.LOSS, _of_comparison("normalized_value"),
                               "Share of the optimum"),
    "within_tolerance": Metric(Quantity.LOSS, _of_stated_accuracy(_is_within_tolerance)),
    "misses_accuracy": Metric(Quantity.LOSS, _of_stated_accuracy(
        lambda outcome: outcome.comparison.shortfall > STATED_ACCURACY_BPS_HZ)),
    "optimum_below_accuracy": Metric(Quantity.LOSS, _of_stated_accuracy(
        lambda outcome: outcome.comparison.optimum <= STATED_ACCURACY_BPS_HZ)),

    "converged": Metric(Quantity.COST, lambda outcome: outcome.decision.converged),
    "operations": Metric(Quantity.COST, lambda outcome: outcome.decision.operations,
                         has_histogram=True),
    "updates": Metric(Quantity.COST, lambda outcome: outcome.decision.updates),
    "time_s": Metric(Quantity.COST, lambda outcome: None),  # timing.py measures it apart
}
# fmt: on
LOSSES = ("relative_loss", "shortfall", "normalized_value")  # those that any optimum gives


def find_metric(name: str) -> Metric | None:
    """Return our metric of this name, such as `spread` or `rate_2`. A user's gives None."""
    numbered = re.fullmatch(r"(\w+)_\d+", name)
    metric = METRICS.get(numbered[1] if numbered else name)
    if metric is None or (metric.first_number is not None) != bool(numbered):
        return None
    return metric


def quantity_of(name: str) -> Quantity:
    """Return a metric's kind. A user's metrics and variables describe a decision."""
    metric = find_metric(name)
    return metric.quantity if metric else Quantity.DECISION


def check_needs(needs: Mapping[str, str], allocator: str, metrics: Collection[str]) -> None:
    """Refuse a figure that draws a metric which this allocator lacks.

    `needs` holds the metrics that the figure draws, each with the key that asks for it.
    """
    for metric, key in needs.items():
        if metric in metrics:
            continue
        if key in ("x", "y"):
            if metric in IMPROVEMENTS:
                hint = "Name a curve under the key baseline."
            else:
                hint = suggest(metric, [name for name in metrics if "@" not in name])
                hint += " An array counts as a metric only if it has one number for each draw."
            unswept = f"{metric} is not swept, and " if key == "x" else ""
            raise UserError(f"{key}: {unswept}{allocator} has no metric {metric!r}. {hint}")
        if metric.startswith("tau"):
            raise UserError(f"{key} needs τ, and {allocator} returns none. Choose another plot.")
        raise UserError(
            f"{key} needs the users' rates, and the objective returns none. Return them as "
            "'rates', or draw the value."
        )
