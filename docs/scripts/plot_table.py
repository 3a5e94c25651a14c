"""The kinds of plot, with the columns that a tiny study of each really has."""

from typing import Any, get_args

from numpy import ndarray
from pieces import table

import wpcn
from wpcn.config.figure import KINDS, Plot

STUDY: dict[str, Any] = {
    "realizations": 2,
    "distances_m": [5, 10],
    "allocators": ["fixed_point", "ellipsoid", "max_sum"],
}
# output-files.md explains these once, for all kinds.
COMMON = r"users|allocator|loss_objective|.*_(ci95|low|high)"


def kinds() -> str:
    rows = ([f"`{kind}`", KINDS[kind][0], _columns(kind)] for kind in get_args(Plot))
    return table(["`plot`", "Shows", "Its own columns in the CSV file"], rows)


def _iterating(gamma: ndarray) -> dict[str, ndarray]:
    best = wpcn.max_min(gamma)
    return {"tau": best.tau, "history": best.value[:, None]}


def _columns(kind: str) -> str:
    changes = {"allocators": [_iterating]} if KINDS[kind].history else {}
    names = wpcn.run(plot=kind, **STUDY | changes).table.columns
    return ", ".join(f"`{name}`" for name in names[~names.str.fullmatch(COMMON)])
