"""Notes on settings that run, but that may not do what was meant."""

import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches

from wpcn.config.schema import Study, listed
from wpcn.config.sweep import LISTS, check_sweeps, how_to_sweep, schemes, void_keys
from wpcn.model.settings import Geometry
from wpcn.problems import OPTIMUM, problem_of
from wpcn.solvers.catalog import CATALOG
from wpcn.study.point import Point
from wpcn.study.user.functions import UNKNOWN


def unexpected(name: str, study: Study, points: Sequence[Point]) -> Iterator[str]:
    """Only now is it known which keys the study's functions take. Errors start with the key."""
    functions = [each for point in points for each in point.all_functions]
    taken = {key for each in functions for key in each.parameters}
    check_sweeps(study, void := void_keys(study, taken))
    for key in sorted(void.keys() - void_keys(study).keys()):
        if getattr(study, key) != Study.model_fields[key].default:
            yield f"studies.{name}.{key} has no effect {void[key]}."
    yield from _unused(study.parameters, points)
    for n, scheme in enumerate(own := schemes(study)):
        for settings in (entry.settings for entry in scheme.allocators if entry.settings):
            yield from _unused(settings.parameters, points[n :: len(own)], "settings.")
            for key, why in void_keys(scheme, taken).items():
                if key in settings.model_fields_set:
                    yield f"studies.{name}.allocators.settings.{key} has no effect {why}."
    has_some = study.weights or any(scheme.parameters for scheme in own)
    for function in functions:
        names, _, takes_any, *_ = function.signature
        is_wrapper = (takes_any and names[1:] == []) or any(
            name.startswith("*") for name in names[-1:]
        )
        if is_wrapper and has_some and not function.parameters and function.signature != UNKNOWN:
            yield (
                f"warning: {function.name} names no argument for the study's weights or "
                "parameters, so it gets none. If it has a decorator, use functools.wraps in that."
            )
        for key, default in function.signature.defaults:
            value = function.parameters.get(key, default)
            if (list(value) if isinstance(value, tuple) else value) != default:
                yield f"{function.name} gets the study's {key}, and not its own default."
    if "objective" not in void and any(each.use == "exact" for each in study.allocators):
        solved = problem_of(str(CATALOG["exact"].objective))  # which that name does not say
        others = (problem_of(each) for each in listed(study.objective) if each != solved.name)
        if any(study.optimum or problem.optimum for problem in others):
            yield (
                f"exact solves {solved.label}, whatever the objective. For this study's optimum, "
                f"list {OPTIMUM} among the allocators."
            )
    for text in likely_slips(study, points):
        yield f"warning: studies.{name}.{text}"


def _unused(parameters: Iterable[str], points: Sequence[Point], where: str = "") -> Iterator[str]:
    """A parameter that no function takes is most likely misspelt."""
    functions = [each for point in points for each in point.all_functions]
    constants = {name for point in points for name in point.allocators[0].problem.parameters}
    for name in parameters:
        if name not in constants and not any(name in each.parameters for each in functions):
            names = constants.union(*(each.signature.names for each in functions))
            close = get_close_matches(name, sorted(names), n=1)
            hint = f"Did you mean '{close[0]}'?" if close else "Add such an argument, or remove it."
            yield f"warning: no function takes {where}parameters.{name}. {hint}"


def likely_slips(study: Study, points: Iterable[Point]) -> Iterator[str]:
    """Each starts with the key."""
    if study.x in LISTS:
        yield f"x: {study.x} is not swept, so x has no effect. {how_to_sweep(study.x)}"
    drawn = [p.source for p in points if isinstance(p.source, Geometry) and not p.source.gammas_db]
    gain_db, distance_m = max(map(_greatest_mean_gain, drawn), default=(0, 1))
    if gain_db > 0:
        yield (
            f"reference_gain_db: the mean gain reaches {gain_db:+.1f} dB at {distance_m:g} m, but "
            "a passive channel cannot amplify. A loss of 30 dB at 1 m is written -30, and "
            "distances are in metres."
        )


def _greatest_mean_gain(geometry: Geometry) -> tuple[float, float]:
    """In dB, and its distance: that of the nearest user, or the reference distance of 1 m."""
    nearest_m = min(1, *(geometry.distances_m or geometry.distance_range_m or [1]))
    decades = math.log10(max(nearest_m, sys.float_info.min))
    return geometry.reference_gain_db - 10 * geometry.path_loss_exponent * decades, nearest_m
