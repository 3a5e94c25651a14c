"""Turn the points at which a claim passes into a condition on the inputs, such as "K ≥ 8"."""

from collections.abc import Iterable
from itertools import takewhile
from typing import Any

import pandas as pd

from wpcn.plots.labels import words_for_parameter
from wpcn.reproduction.verdict import Grade, grade

RULE = (
    "If a claim holds for only some K or P_max, we say for which. We accept an unbroken range "
    "at either end of the sweep, even if it has only one value. If neither end passes, the values "
    "that pass must form one unbroken range of at least two. Scattered successes count as a "
    "failure."
)


def grade_sweep(passes: pd.Series) -> Grade:
    """Grade a claim by whether it passes at all points of a sweep, over a range, or neither.

    `passes` is true or false at each point, and indexed by the swept parameters.
    """
    passing_range = describe_passing_range(passes)
    if passing_range:
        return grade(passes.all(), f"for {passing_range}")
    return grade(passes.all())


def describe_passing_range(passes: pd.Series) -> str | None:
    """Describe the range of the first swept parameter over which `passes` is true, as in "K ≥ 8".

    Return None if no value passes, or only scattered ones. If a second parameter is swept, a value
    of the first passes only if it does so at all values of the second.
    """
    passes = passes.groupby(level=0).all()
    axis = passes.index.name
    values = list(passes.index)
    passing = list(passes.index[passes])
    if not passing:
        return None
    if isinstance(values[0], str):  # words have no order
        return format_values(axis, passing)

    symbol, unit = _symbol_and_unit(axis)
    from_first = list(takewhile(lambda value: value in passing, values))
    from_last = list(takewhile(lambda value: value in passing, reversed(values)))
    ranges = []
    for inequality, streak in [("≤", from_first), ("≥", from_last)]:
        if streak:
            sign = inequality if len(streak) > 1 else "="
            ranges.append(f"{symbol} {sign} {streak[-1]:g}{unit}")
    if ranges:
        return " or ".join(ranges)

    lowest = passing[0]
    highest = passing[-1]
    if len(passing) > 1 and passes.loc[lowest:highest].all():
        return f"{lowest:g}{unit} ≤ {symbol} ≤ {highest:g}{unit}"
    return None


def format_values(axis: Any, values: Iterable[Any]) -> str:
    """Write the distinct values of the parameter `axis`, as in "P_max = 0, 15, 30 dBm"."""
    symbol, unit = _symbol_and_unit(axis)
    distinct_values = dict.fromkeys(values)
    words = [value if isinstance(value, str) else f"{value:g}" for value in distinct_values]
    return f"{symbol} = {', '.join(words)}{unit}"


def format_points(points: pd.Index) -> str:
    """Name these points of a sweep by their first swept parameter, as in "K = 16, 20"."""
    return format_values(points.names[0], points.get_level_values(0))


def _symbol_and_unit(axis: Any) -> tuple[str, str]:
    """Return a parameter's symbol, or else its noun, and its unit with a space before it."""
    noun, symbol, _, unit = words_for_parameter(str(axis))
    return symbol or noun, f" {unit}".rstrip()
