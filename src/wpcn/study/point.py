"""A point of a study: all that its numbers depend on."""

import json
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from wpcn.files.options import ReadOptions
from wpcn.model.settings import Geometry, Link
from wpcn.problems import NUMERICAL, OPTIMUM, Problem
from wpcn.solvers.catalog import CATALOG
from wpcn.solvers.search import Search
from wpcn.study.user.functions import FunctionChannels, UserFunction
from wpcn.study.user.objectives import Objective


@dataclass(frozen=True)
class Allocator:
    """What decides an allocator's answers. Its label does not."""

    use: str  # a built-in name, or that of a user's function
    options: dict[str, Any]
    problem: Problem  # by which it is scored
    search: Search
    function: UserFunction | None = None
    per_instance: bool = False
    realizations: int | None = None  # it runs on the first so many only
    is_optimum: bool = False  # whether the study calls it that, whichever it is at this point
    settings: str = ""  # those of its entry, as text

    @property
    def id(self) -> str:
        """Its name in the draws and the statistics, until the curves give it their labels."""
        use, details = OPTIMUM if self.is_optimum else self.use, []
        if not self.is_optimum:
            options = sorted(self.options.items())
            details = [f"{key}={_identity(value)}" for key, value in options]
            if self.per_instance:
                details.append("per instance")
        if self.settings:
            details.append(self.settings)
        if self.realizations:
            details.append(f"first {self.realizations}")
        return f"{use}({', '.join(details)})" if details else use

    @property
    def name(self) -> str:
        """In messages."""
        name = self.function.name if self.function else self.use
        return name if self.is_optimum else name + self.id.removeprefix(self.use)

    @property
    def is_compiled(self) -> bool:
        return self.use in CATALOG

    @property
    def optimised(self) -> Objective | None:
        """The objective, if this is the allocator that optimises it numerically."""
        score = self.problem.score
        return score if self.use == NUMERICAL and isinstance(score, Objective) else None

    def running(self) -> AbstractContextManager[Any]:
        """As `UserFunction.running`. A problem's own allocators are called like a user's."""
        if self.is_compiled:
            return nullcontext()
        if self.optimised:
            return self.optimised.running(self.name)
        own = self.function or UserFunction(self.use, self.problem.allocators[self.use].function)
        return own.running(f"The allocator {self.name}")

    def draws(self, of: int) -> int:
        """How many it solves of a study's first so many."""
        return min(self.realizations or of, of)


def _identity(option: Any) -> str:
    """Equal texts mean equal options. In Python these may be any objects, which may print alike."""
    if option is None or type(option) in (str, int, float, bool):
        return json.dumps(option)
    if type(option) in (list, tuple):
        items = ", ".join(map(_identity, option))
        return f"[{items}]" if type(option) is list else f"({items})"
    if type(option) is dict:
        return f"{{{', '.join(f'{_identity(k)}: {_identity(v)}' for k, v in option.items())}}}"
    return f"<{type(option).__name__} {id(option):#x}>"


class Curve(NamedTuple):
    """An entry of a study's `allocators`."""

    name: str  # its label, or else its name as the user wrote it
    labelled: bool
    allocator: Allocator  # at its first point; its id is the same at all
    shared_name: str = ""  # of the entries that are one method's settings
    legend: str | None = None  # what figures call it in place of that

    @property
    def method(self) -> str:
        return self.shared_name or self.name

    @property
    def setting(self) -> str:
        return ", ".join(
            f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
            for key, value in self.allocator.options.items()
        )


@dataclass(frozen=True)
class FileChannels:
    """A user's file of channels."""

    digest: str
    options: ReadOptions
    users: int
    antennas: int
    realizations: int


Source = Geometry | FileChannels | FunctionChannels


@dataclass(frozen=True)
class Point:
    """All that the allocation of a realization depends on."""

    source: Source
    link: Link
    allocators: tuple[Allocator, ...]
    weights: tuple[float, ...] | None = None
    beamforming: str | UserFunction = "optimal"
    seed: int | None = None  # of the `rng` that users' allocators and beamformers may ask for
    region: bool = False  # whether to trace two users' throughput region as well
    history: bool = False  # whether to summarise the allocators' values after each iteration
    optima: dict[str, Allocator] = field(default_factory=dict)  # by the name of their problem
    parameter_names: tuple[str, ...] = ()  # which what a function returns must not clash with
    place: dict[str, Any] = field(default_factory=dict)  # the swept values, by name

    @property
    def users(self) -> int:
        return self.source.users

    @property
    def beamformed(self) -> bool:
        """Whether the beams follow the channels."""
        return self.source.antennas > 1 and self.beamforming != "isotropic"

    @property
    def has_joint_optimum(self) -> bool:
        """Whether there are beams to optimise, and we can certify the best."""
        is_known = all(each.problem.has_best_beam for each in self.allocators)
        return is_known and self.source.antennas > 1 and self.link.harvester == "linear"

    @property
    def objective(self) -> Objective | None:
        """A user's own."""
        score = self.allocators[0].problem.score
        return score if isinstance(score, Objective) else None

    @property
    def solvers(self) -> list[Allocator]:
        """Its allocators, and the optima that they are measured against."""
        return [*self.allocators, *self.optima.values()]

    @property
    def solved(self) -> list[Allocator]:
        """Those of them that run."""
        others = (each for each in self.allocators if not self.is_optimum(each))
        return [*others, *self.optima.values()]

    def is_optimum(self, allocator: Allocator) -> bool:
        """Whether its answers are those of the optimum. A user's function may learn, or draw."""
        best = self.optima.get(allocator.problem.name)
        is_same = best and (allocator.use, allocator.options) == (best.use, best.options)
        return allocator.is_optimum or bool(is_same and not allocator.function)

    @property
    def functions(self) -> list[UserFunction]:
        """The user's own that work on its channels."""
        objective = self.objective and self.objective.function
        used = [self.beamforming, objective, *(each.function for each in self.solvers)]
        return [each for each in used if isinstance(each, UserFunction)]

    @property
    def all_functions(self) -> list[UserFunction]:
        drawing = [self.source.function] if isinstance(self.source, FunctionChannels) else []
        return drawing + self.functions
