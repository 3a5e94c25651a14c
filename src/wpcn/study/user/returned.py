"""What a user's function returns: as arrays of our own, under names that are free."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from wpcn.config.names import KEY, METRIC, clash
from wpcn.errors import Refused


def as_numbers(answer: Any, kinds: str = "fiuc") -> Any:
    """What a function returned as an array of numbers, or None if it is no such thing.

    It is a copy, since the function may fill its own array again. What is masked becomes NaN.
    """
    with suppress(ValueError, TypeError):  # as for a tuple of several arrays
        if (array := np.asarray(answer)).dtype.kind in kinds:
            mask = np.ma.getmask(answer) if isinstance(answer, np.ma.MaskedArray) else np.ma.nomask
            return array.copy() if mask is np.ma.nomask else np.where(mask, np.nan, array)
    return None


def described(answer: Any) -> str:
    if isinstance(answer, tuple):
        return f"a tuple of {len(answer)} items"
    if (array := as_numbers(answer, "fiucb")) is not None:
        return f"shape {array.shape} of {array.dtype}"
    return "None" if answer is None else f"an object of the type {type(answer).__name__}"


def check_names(names: Sequence[Any], taken: Collection[str], *more_roles: str) -> None:
    """Of what a function returns. Each may become a column, and may get an interval's columns."""
    for name in names:
        if not isinstance(name, str) or not name.isprintable() or not name:
            raise Refused(f"returned the name {name!r}. Give a line of text.")
        stem = re.sub(r"_(ci95|low|high)$", "", name)
        role = name != "x" and (clash(name, [KEY, *more_roles]) or clash(stem, [METRIC]))
        if role or name in taken or names.count(name) > 1 or (stem != name and stem in names):
            role = role or "a parameter, an input or another column"
            raise Refused(f"returned {name!r}, which is also the name of {role}. Rename it.")


def as_columns(arrays: Mapping[str, Any], users: int) -> dict[str, Any]:
    """Those that the draws keep: real ones, with a number for each draw or for each user."""
    columns = {}
    for name, array in arrays.items():
        if array.dtype.kind == "c" or array.shape[1:] not in ((), (users,)):
            continue
        array = array.astype(bool if array.dtype == bool else float, order="F", copy=False)
        if array.ndim == 1:
            columns[name] = array
        else:
            columns |= {f"{name}_{user}": each for user, each in enumerate(array.T, start=1)}
    return columns


def shapes_of(arrays: Mapping[str, Any]) -> dict[str, tuple[int, ...]]:
    """Of one realization."""
    return {name: array.shape[1:] for name, array in arrays.items()}


def joined(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The arrays of consecutive batches."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
