"""The second step: find what a decision is worth, and whether it keeps within its bounds."""

from dataclasses import replace

import numpy as np

from wpcn.errors import Refused, UserError, print_note
from wpcn.problems import Arrays, Batch
from wpcn.study.allocators import Allocator
from wpcn.study.names import check_returned_names, names_in_use
from wpcn.study.outcome import Decision, Score
from wpcn.study.point import Point
from wpcn.study.user.functions import Bind
from wpcn.study.user.objectives import (
    Objective,
    complete_variables,
    evaluate_batch,
    fixed_variables,
    name_of_terms,
)
from wpcn.study.user.returned import as_columns, column_names

LAST_DIGITS = 1e-13  # a relative change of the decision that is still only rounding
LARGEST = 1e150  # beyond it, the squares behind an interval overflow


def score(
    allocator: Allocator, point: Point, batch: Batch, decision: Decision
) -> tuple[Decision, Score]:
    """Return the decision, completed by any variables that their bounds fix, and its score."""
    objective = allocator.objective
    if objective is None:
        return decision, _score_by_problem(allocator, batch, decision.arrays)

    with objective.running(allocator.name) as bind:
        arrays = dict(decision.arrays)
        for name, values in fixed_variables(objective, batch.draws).items():
            arrays.setdefault(name, values)
        variables = complete_variables(objective, arrays, batch.draws)
        arrays = {name: variables.get(name, array) for name, array in arrays.items()}
        decision = replace(decision, arrays=arrays)

        returned = evaluate_batch(objective, bind, batch, arrays)
        feasible = _find_feasible(allocator, objective, returned, variables, arrays)
        if not decision.climb:  # which has its own verdict on this
            _warn_of_rounding(allocator.name, objective, bind, batch, arrays, returned)

        if name_of_terms(returned) == "min_of":
            del returned["min_of"]  # it has given the value
        _check_names(returned, decision.arrays, point)
        _check_sizes(returned, feasible, batch.first)
        if objective.constraints:
            _check_infeasible_value(objective, returned["value"], feasible, batch.first)

    return decision, Score(
        value=returned.pop("value"),
        tau=decision.arrays.get("tau"),
        rates=returned.pop("rates", None),
        objective_arrays=returned,
        variables=variables,
        feasible=feasible if objective.reports_feasibility else None,
        infeasible_value=objective.infeasible_value,
    )


def _score_by_problem(allocator: Allocator, batch: Batch, decision: Arrays) -> Score:
    problem = allocator.problem
    assert problem.score
    try:
        returned = problem.score(problem, batch, decision)
    except Refused as fault:
        raise UserError(f"The allocator {allocator.name} {fault}") from None
    return Score(
        value=returned.pop("value"),
        tau=returned.pop("tau", decision.get("tau")),
        rates=returned.pop("rates", None),
        certified_gap=returned.pop("gap", None),
        objective_arrays=returned,
    )


def _find_feasible(
    allocator: Allocator,
    objective: Objective,
    returned: Arrays,
    variables: Arrays,
    decision: Arrays,
) -> np.ndarray:
    """Say which draws meet every bound, and warn where a variable's bounds are the surprise."""
    feasible = np.ones(len(returned["value"]), bool)
    for name, bounds in objective.constraints.items():
        feasible &= bounds.are_met(returned[name])

    for name, values in variables.items():
        is_inside = objective.variables[name].are_met(values)
        feasible &= is_inside
        if is_inside.all():
            continue
        if name not in decision:
            print_note(
                f"warning: {allocator.name} does not return {name!r}, and the objective's default "
                f"lies outside variables.{name}. So all its draws are infeasible. Change the "
                "default, or give this curve equal bounds in its settings."
            )
        elif not objective.constraints:
            print_note(
                f"warning: {allocator.name} returned values outside variables.{name}. Those draws "
                "are infeasible. Keep it within the bounds, or widen them."
            )
    return feasible


def _warn_of_rounding(
    allocator: str,
    objective: Objective,
    bind: Bind,
    batch: Batch,
    decision: Arrays,
    returned: Arrays,
) -> None:
    """Warn where a bound of 0 is missed by no more than the decision's last digits can change."""
    missed = {
        name: ~bounds.are_met(returned[name])
        for name, bounds in objective.constraints.items()
        if bounds.tolerance is None and 0 in (*bounds.low, *bounds.high)
    }
    if not any(is_missed.any() for is_missed in missed.values()):
        return

    nudged = {
        name: array * (1 - LAST_DIGITS) if array.dtype.kind in "fc" else array
        for name, array in decision.items()
    }
    beside = evaluate_batch(objective, bind, batch, nudged)
    for name, is_missed in missed.items():
        values = returned[name].reshape(batch.draws, -1).astype(float)
        with np.errstate(invalid="ignore"):
            reach = np.abs(beside[name].reshape(values.shape) - values)
            miss = np.abs(values - values.clip(*objective.constraints[name].ends(values.shape[1])))
        if (is_missed & (miss <= reach).all(axis=1)).any():
            print_note(
                f"warning: only rounding keeps some draws of {allocator} outside constraints."
                f"{name}, and they count as infeasible. Give that constraint a `tolerance`."
            )


def _check_names(returned: Arrays, decision: Arrays, point: Point) -> None:
    """Refuse a metric whose name is taken. It may repeat a part of the decision, though."""
    arrays = {name: array for name, array in returned.items() if name not in ("value", "rates")}
    if not arrays:
        return
    chosen = {name: array for name, array in decision.items() if name != "tau"}
    chosen_columns = as_columns(chosen, point.users)
    repeatable = chosen | chosen_columns
    new = {
        name: array
        for name, array in arrays.items()
        if not np.array_equal(repeatable.get(name, ()), array)
    }
    in_use = names_in_use(point) | chosen_columns.keys() | {"tau"}
    check_returned_names(column_names(new, point.users), in_use)


def _check_sizes(returned: Arrays, feasible: np.ndarray, first: int) -> None:
    """Refuse a number in a feasible draw that no mean could hold."""
    for name, array in returned.items():
        if name in ("value", "rates"):
            is_bad = ~(np.abs(array) <= LARGEST)  # NaN too
            hint = (
                "Look for 0/0 or log(0) where a slot or a variable is 0. To forbid a decision, "
                "use the key constraints."
            )
        else:
            is_bad = np.abs(array) > LARGEST
            hint = "To leave a draw out of the mean, return NaN."
        if not is_bad.any():
            continue

        is_bad[~feasible] = False
        if is_bad.any():
            place = tuple(np.argwhere(is_bad)[0])
            raise Refused(
                f"returned {array[place]} as {name!r} for realization {first + place[0]}. "
                f"Return finite numbers, below 1e150 in size. {hint}"
            )


def _check_infeasible_value(
    objective: Objective, value: np.ndarray, feasible: np.ndarray, first: int
) -> None:
    """Refuse a study in which an infeasible draw would score more than a feasible one."""
    is_lower = feasible & (value < objective.infeasible_value)
    if is_lower.any():
        row = is_lower.argmax()
        raise Refused(
            f"gives the feasible realization {first + row} the value {value[row]:.3g}, and an "
            f"infeasible one gets {objective.infeasible_value:g}, so breaking the constraints "
            "would pay. Lower the key infeasible_value, or set it to omit."
        )
