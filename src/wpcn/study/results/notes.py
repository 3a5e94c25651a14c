"""What a reader of the statistics must know: which draws are left out, and what is unproved."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from wpcn.errors import describe_place
from wpcn.study.allocators import Allocator, NumericalAllocator
from wpcn.study.results.aggregate import Aggregate
from wpcn.study.tally import Diagnostics

# By the field of `Diagnostics` that counts the draws.
NOTES = {
    "optimum_is_zero": "The optimum is 0 in {}. They have no relative loss, and are left out of "
    "its statistics.",
    "optimum_is_unfinished": "warning: the search for the optimum did not finish in {}. Their loss "
    "cannot be certified, and is left out.",
    "beats_optimum": "warning: the optimum was beaten in {}. Check the allocator that the key "
    "optimum names. If it is numerical, raise its option starts.",
    "history_ends_elsewhere": "warning: the history ends over 0.1% from the value that we score "
    "in {}. It is drawn as reported, so check that it holds the objective's values.",
    "has_lone_peak": "warning: the climbs ended on several peaks in {}, and only one climb reached "
    "the best. A higher peak may have been missed, so raise the option starts.",
}
# By the name of the climb's verdict: what was seen, and the cure.
UNCONVERGED = {
    "UNSETTLED": "The climb did not settle, so a better decision may exist. Narrow the variables' "
    "bounds to where the optimum can be, or raise the option starts.",
    "UNSETTLED_OUTSIDE": "The search for a feasible point did not settle, so those draws may be "
    "feasible after all. Raise the option starts, or name a feasible allocator as `start`.",
    "FLAT": "No small change of the decision changes the value there, so nothing showed the way "
    "up. Write a step or a threshold as a smooth function, or as a constraint.",
    "KINK": "The climb stopped at a kink or a step. Write a kink such as min() as min_of, and a "
    "step such as a penalty under constraints.",
    "ROUNDING": "Only rounding keeps those draws outside a bound, and they count as infeasible. "
    "Give that constraint a `tolerance`.",
    "BOOLEAN": "A constraint bounds true or false, which has no slope to follow. Return the number "
    "that it is decided by, and bound that.",
}
MAX_PLACES_NAMED = 3


def notes_on_draws(result: Aggregate) -> Iterator[str]:
    """Yield the notes that hold whatever the figure draws."""
    totals: dict[str, Diagnostics] = defaultdict(Diagnostics)
    for (_, curve), diagnostics in result.diagnostics.items():
        totals[curve].merge(diagnostics)

    for field, text in NOTES.items():
        counts = {curve: getattr(total, field) for curve, total in totals.items()}
        yield from map(text.format, _describe_counts(counts, totals))
    for verdict, text in UNCONVERGED.items():
        counts = {curve: total.unconverged.get(verdict, 0) for curve, total in totals.items()}
        for draws in _describe_counts(counts, totals):
            yield f"warning: the numerical optimum did not converge in {draws}. {text}"
    for metric in result.own_metrics:
        counts = {curve: total.nan_counts.get(metric, 0) for curve, total in totals.items()}
        for draws in _describe_counts(counts, totals):
            yield f"{metric!r} is NaN in {draws}, which its mean leaves out."

    yield from _notes_on_empty_points(result)
    points = [sweep_point.point for sweep_point in result.plan.points]
    optima = (optimum for point in points if point.objective for optimum in point.optima)
    for name in dict.fromkeys(map(_describe_optimum, optima)):
        yield f"The optimum comes from {name}, and wpcn cannot certify that it is the best."


def _describe_optimum(optimum: Allocator) -> str:
    if isinstance(optimum, NumericalAllocator):
        return "a numerical search"
    return optimum.name


def _describe_counts(counts: Mapping[str, int], totals: Mapping[str, Diagnostics]) -> Iterator[str]:
    """Yield texts such as "3 of 40 draws (Mine)". One that holds for all curves names none."""
    curves_by_text = defaultdict(list)
    for curve, count in counts.items():
        if count:
            curves_by_text[f"{count:,} of {totals[curve].draws:,} draws"].append(curve)
    for text, curves in curves_by_text.items():
        yield text if len(curves) == len(totals) else f"{text} ({', '.join(curves)})"


def _notes_on_empty_points(result: Aggregate) -> Iterator[str]:
    """Name the points at which no draw was feasible, for a curve or for its optimum."""
    optimum_curves = [curve.name for curve in result.plan.curves if curve.allocator.is_optimum]
    places: dict[str, dict[str, None]] = defaultdict(dict)  # by curve, each place once
    for (point, curve), counts in result.diagnostics.items():
        place = describe_place(result.plan.points[point].point.place)
        if counts.infeasible == counts.draws:
            places[curve][place] = None
        if counts.optimum_is_infeasible == counts.draws and not optimum_curves:
            places["the optimum"][place] = None

    curves_by_places = defaultdict(list)
    for curve, own_places in places.items():
        curves_by_places[_describe_places(list(own_places))].append(curve)
    for where, curves in curves_by_places.items():
        yield (
            f"No draw was feasible for {', '.join(curves)}{where}. A quantity that leaves out "
            "infeasible draws has no value there, and is not drawn."
        )


def _describe_places(places: list[str]) -> str:
    if places == [""]:  # the study has no sweep
        return ""
    if len(places) > MAX_PLACES_NAMED:
        return f" at {len(places):,} points, such as {places[0]}"
    return f" at {' and at '.join(places)}"
