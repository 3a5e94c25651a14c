"""Finding the curve that a study's `baseline` names, and checking that it can be subtracted."""

from wpcn.errors import UserError
from wpcn.study.names import check_swept_names
from wpcn.study.plan import StudyPlan

IMPROVEMENT_COLUMNS = ("mean_improvement", "mean_improvement_ci95", "relative_improvement")


def check_baseline(plan: StudyPlan) -> None:
    """Refuse a baseline that is no curve, or that has another objective than some curve."""
    name = plan.baseline
    if name is None:
        return
    ids = plan.curve_ids
    if name not in ids:
        raise UserError(
            f"baseline: there is no curve {name!r}. Choose from {', '.join(map(repr, ids))}."
        )

    for sweep_points in plan.places:
        problems = {
            allocator.id: allocator.problem.name
            for sweep_point in sweep_points
            for allocator in sweep_point.point.allocators
        }
        for curve, allocator_id in ids.items():
            if problems[allocator_id] != problems[ids[name]]:
                raise UserError(
                    f"baseline: {name} is scored by {problems[ids[name]]} and {curve} by "
                    f"{problems[allocator_id]}, so their values cannot be subtracted. Give "
                    "`objective` a function of your own, such as the sum of the rates, which then "
                    "scores every curve."
                )

    check_swept_names(plan.swept, columns=IMPROVEMENT_COLUMNS)
