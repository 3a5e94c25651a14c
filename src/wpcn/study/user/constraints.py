"""Bounds on what an objective returns, and on its variables."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wpcn.errors import UserError, suggest

RELATIVE, AT_ZERO = 1e-6, 1e-12  # by which a bound may be missed


class Bounds(NamedTuple):
    """Each end has one number, or one for each user."""

    low: tuple[float, ...]
    high: tuple[float, ...]
    per_user: bool = False  # whether it is on an array of shape (N, K)

    def ends(self, width: int) -> tuple[np.ndarray, np.ndarray]:
        return np.resize(self.low, width), np.resize(self.high, width)

    def are_met(self, array: np.ndarray) -> np.ndarray:
        """By each row. A NaN meets none."""
        low, high, array = np.array(self.low), np.array(self.high), array.reshape(len(array), -1)
        return ((array >= low - allowed(low)) & (array <= high + allowed(high))).all(axis=1)


def allowed(bound: np.ndarray) -> np.ndarray:
    return np.where(bound == 0, AT_ZERO, RELATIVE * np.abs(bound))


def to_bounds(key: str, given: Any, parameters: Mapping[str, Any], users: int) -> Bounds:
    """From an entry of a study's `constraints` or `variables`. Errors start with its `key`."""
    is_variable, ends = hasattr(given, "per_user"), []
    missing = [end for end in ("min", "max") if getattr(given, end) is None]
    if len(missing) > (0 if is_variable else 1):
        wanted = "both min and max" if is_variable else "min, max or both"
        raise UserError(f"{key}: it lacks bounds. Give {wanted}.")
    for end, unbounded in ("min", -np.inf), ("max", np.inf):
        if isinstance(bound := getattr(given, end), str):
            if bound not in parameters:
                hint = suggest(bound, parameters) if parameters else "Add it, or give a number."
                raise UserError(f"{key}.{end}: there is no {bound!r} under parameters. {hint}")
            if isinstance(bound := parameters[bound], str | bool):
                raise UserError(f"{key}.{end}: that parameter is {bound!r}. Give it a number.")
        if isinstance(bound, list) and is_variable and not given.per_user:
            raise UserError(
                f"{key}.{end}: a list needs `per_user: true`. Add it, or give a number."
            )
        if isinstance(bound, list) and len(bound) != users:
            raise UserError(
                f"{key}.{end}: it has {len(bound)} for {users} users. Give one for each. To sweep "
                "a bound, name a parameter here."
            )
        ends.append(np.array(unbounded if bound is None else bound, float, ndmin=1))
    if (ends[0] > ends[1]).any():
        raise UserError(f"{key}: its min is above its max. Lower the one, or raise the other.")
    per_user = given.per_user if is_variable else list in (type(given.min), type(given.max))
    return Bounds(tuple(ends[0].tolist()), tuple(ends[1].tolist()), per_user)
