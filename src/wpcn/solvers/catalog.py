"""The built-in allocators by name. Each is loaded only when it is asked for."""

from functools import cache
from importlib import import_module
from typing import Any, Literal, NamedTuple

Objective = Literal["max_min", "max_sum"]


class BuiltIn(NamedTuple):
    """An entry of the catalog: where an allocator's kernel is, and what it can solve."""

    module: str  # below wpcn.solvers
    function: str
    objective: Objective | None  # None: the study's
    label: str  # in figures and captions
    summary: str  # for the docs
    iterative: bool = False  # stops at a tolerance, and solves one realization at a time
    max_users: int | None = None
    weighted: str | None = None  # the function for a study with weights; it may be `function`


# An entry here is all that an allocator needs to be in studies, figures, Python and the docs.
CATALOG = {
    "fixed_point": BuiltIn(
        module="paper.fixed_point",
        function="algorithm_1",
        objective="max_min",
        label="Algorithm 1",
        summary="The paper's Algorithm 1",
        iterative=True,
        weighted="algorithm_1",
    ),
    "ellipsoid": BuiltIn(
        module="paper.ellipsoid",
        function="ju_zhang",
        objective="max_min",
        label="Ellipsoid (Newton)",
        summary="Our reconstruction of Ju and Zhang's method",
        iterative=True,
        max_users=200,  # its time is O(K⁴)
    ),
    "exact": BuiltIn(
        module="exact.max_min",
        function="exact_max_min",
        objective="max_min",
        label="Exact max-min",
        summary="Our exact solver, also called `max_min`",
        weighted="exact_max_min",
    ),
    "max_sum": BuiltIn(
        module="exact.max_sum",
        function="lemma_1",
        objective="max_sum",
        label="Exact max-sum",
        summary="The paper's Lemma 1, exactly",
        weighted="weighted_lemma_1",
    ),
    "golden_section": BuiltIn(
        module="paper.golden_section",
        function="golden_section",
        objective="max_sum",
        label="Golden section",
        summary="The paper's search for Lemma 1's optimum",
        iterative=True,
    ),
    "equal_time": BuiltIn(
        module="equal_time",
        function="equal_time",
        objective=None,
        label="Equal time",
        summary="The charging time and every slot are 1/(K + 1)",
        weighted="equal_time",
    ),
}
ALGORITHM_1 = "fixed_point"
ELLIPSOID = "ellipsoid"
PAPER_METHODS = (ALGORITHM_1, ELLIPSOID)  # the two that the paper compares
ALIASES = {"max_min": "exact"}
OPTIMAL: dict[Objective, str] = {"max_min": "exact", "max_sum": "max_sum"}


@cache
def kernel_of(name: str, weighted: bool = False) -> Any:
    """Import a built-in allocator's kernel. If `weighted`, prefer its version for weights."""
    entry = CATALOG[name]
    module = import_module(f"wpcn.solvers.{entry.module}")
    if weighted and entry.weighted:
        return getattr(module, entry.weighted)
    return getattr(module, entry.function)
