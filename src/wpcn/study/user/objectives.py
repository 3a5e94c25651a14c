"""Scoring a decision by a user's objective, under its constraints."""

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from wpcn.config.names import FEASIBLE_DRAWS, INPUT, roles
from wpcn.errors import Refused, print_note, suggest
from wpcn.model.fading import OBJECTIVE, generator
from wpcn.problems import Arrays, Batch, Problem
from wpcn.study.user.constraints import Bounds
from wpcn.study.user.functions import BLOCK, Bind, UserFunction, blocks
from wpcn.study.user.returned import (
    as_columns,
    as_numbers,
    check_names,
    described,
    joined,
    shapes_of,
)

INTERACTING = (
    "scores a draw differently beside other draws, so {}. Let each row depend on its own draw "
    "alone: look for a sum, mean or max without `axis=1`."
)
LARGEST = 1e150  # beyond it, the squares behind an interval overflow


@dataclass(frozen=True)
class Objective:
    """A user's function as a problem's `score`."""

    function: UserFunction
    parameter_names: tuple[str, ...]  # which what it returns must not clash with
    constraints: dict[str, Bounds]
    variables: dict[str, Bounds]
    infeasible_value: float  # NaN leaves such a draw out

    @property
    def is_constrained(self) -> bool:
        return bool(self.constraints or self.variables)

    @property
    def decisions(self) -> tuple[str, ...]:
        """What it takes from an allocator."""
        signature, parameters = self.function.signature, self.function.parameters
        names = [n for n in signature.names if signature.may_take(n) and n not in parameters]
        own = [name for name in names if INPUT not in roles(name) and name.isidentifier()]
        return (*own, "tau") if {"tau", "rates"} & {*names} else (*own,)

    def unknowns(self, users: int) -> int:
        variables = sum(users if each.per_user else 1 for each in self.variables.values())
        return variables + (users + 1) * ("tau" in self.decisions)

    def running(self, allocator: str) -> AbstractContextManager[Bind]:
        return self.function.running(f"The objective {self.function.name}, scoring {allocator},")

    def offers(self, inputs: Arrays, decision: Arrays) -> Arrays:
        offers = inputs | decision
        if "tau" in decision and self.function.signature.may_take("rates"):
            # By name: a plan needs no compiler, and the channels' keys must not cover the scorer.
            scored = import_module("wpcn.model.score").scored
            offers["rates"] = scored(inputs["gamma"], decision["tau"])[0]
        return offers

    def missing(self, offers: Arrays) -> list[str]:
        given = *offers, *self.function.parameters, "rng"
        return [name for name in self.function.signature.required if name not in given]

    def shaped(self, answer: Any, count: int, users: int) -> Arrays:
        """What it returned for so many rows, with `value` in any case."""
        given = answer if isinstance(answer, Mapping) else {"value": answer}
        if "value" not in given and "min_of" not in given:
            raise Refused(
                "returned a dictionary without 'value'. Add it: that is what is maximised."
            )
        one, each, found = (count,), (count, users), {}
        for name, returned in given.items():
            array, bounds = as_numbers(returned, "fiub"), self.constraints.get(name)
            shapes: list[Any] = [one] if name in ("value", "min_of") else [one, each]
            if name == "min_of" and "value" not in given:
                shapes = [(count, array.shape[1] or "J" if np.ndim(array) == 2 else "J")]
            elif name == "rates" or (bounds and bounds.per_user):
                shapes = [each]
            if array is None or array.shape not in shapes:
                wanted = " or ".join(map(str, shapes)).replace("'", "")
                hint = (
                    " Or return min_of in place of value."
                    if name == "min_of" and "value" in given
                    else ""
                )
                raise Refused(
                    f"returned {described(returned)} as {name!r}, for {count} realizations. "
                    f"Return real numbers of shape {wanted}.{hint}"
                )
            is_boolean = array.dtype == bool and name not in ("value", "rates")
            found[name] = array if is_boolean else array.astype(float, copy=False)
        if "value" not in found:
            found["value"] = found["min_of"].min(axis=1).astype(float, copy=False)
        for name in self.constraints.keys() - found.keys():
            raise Refused(
                f"returned no {name!r}, which constraints.{name} bounds. Return it in a "
                f"dictionary, or correct that name. {suggest(name, map(str, found))}"
            )
        return found

    def rows_interact(self, bind: Bind, offers: Arrays, found: Arrays) -> bool:
        """Whether a few rows score otherwise on their own. The margins allow for float32."""
        count, users = offers["gamma"].shape
        if not (rows := sorted({count // 3, count // 2, count - 1} - {0})):
            return False
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it may need them all
            answer = bind(**{name: each[rows] for name, each in offers.items()})()
            for name, alone in self.shaped(answer, len(rows), users).items():
                usual = np.nanmedian(np.abs(found[name][:100], dtype=float))
                if not np.allclose(alone, found[name][rows], 1e-4, 1e-5 * usual, equal_nan=True):
                    return True
        return False

    def __call__(self, _: Problem, batch: Batch, decision: Arrays) -> Arrays:
        function, (count, users) = self.function, batch.inputs["gamma"].shape
        offers, parts = self.offers(batch.inputs, decision), list[Arrays]()
        with self.running(batch.allocator) as bind:
            for name in self.missing(offers):
                source = "need its 'tau'" if name == "rates" else "that allocator does not return"
                raise Refused(
                    f"asks for {name!r}, which {source}. Return it there, or give it a default or "
                    "a value under parameters."
                )
            realizations = range(batch.first, batch.first + count)
            for block, rows, kept in blocks(function, realizations, BLOCK):
                rng = partial(generator, batch.seed, OBJECTIVE, block.start)
                answer = bind(rng=rng, **{name: each[rows] for name, each in offers.items()})()
                parts.append(
                    {n: a[kept] for n, a in self.shaped(answer, len(block), users).items()}
                )
                if shapes_of(parts[-1]) != shapes_of(parts[0]):
                    raise Refused(
                        f"changed its names or shapes at realization {block.start}. Keep to one."
                    )
            found = joined(parts)
            if not function.signature.may_take("rng") and self.rows_interact(bind, offers, found):
                fault = INTERACTING.format("its numbers depend on the chunk size")
                print_note(f"warning: {function.name} {fault}")
            feasible = self._feasible(found, decision, count, users)
            if terms_of(found) == "min_of":
                del found["min_of"]
            self._check_names(found, decision, users)
            _check_sizes(found, feasible, batch.first)
            return self._judged(found, feasible, realizations) if self.is_constrained else found

    def _feasible(self, found: Arrays, decision: Arrays, count: int, users: int) -> np.ndarray:
        feasible, defaults = np.ones(count, bool), dict(self.function.signature.defaults)
        for name, bounds in self.constraints.items():
            feasible &= bounds.are_met(found[name])
        for name, bounds in self.variables.items():
            shape = (count, users) if bounds.per_user else (count,)
            if name in decision and decision[name].shape != shape:
                raise Refused(
                    f"got {name!r} in the shape {decision[name].shape}, and variables.{name} says "
                    f"{shape}. Let the allocator return that, or change its per_user."
                )
            if (chosen := decision.get(name, as_numbers([defaults.get(name)]))) is not None:
                feasible &= bounds.are_met(chosen)
        return feasible

    def _check_names(self, found: Arrays, decision: Arrays, users: int) -> None:
        """What it returns may repeat a part of the decision, which is how to draw that."""
        if not (own := {n: a for n, a in found.items() if n not in ("value", "rates")}):
            return
        chosen = {name: each for name, each in decision.items() if name != "tau"}
        chosen |= as_columns(chosen, users)
        own = {n: a for n, a in own.items() if not np.array_equal(chosen.get(n, ()), a)}
        names = [*own, *as_columns({n: a for n, a in own.items() if a.ndim > 1}, users)]
        check_names(names, [*self.parameter_names, *as_columns(chosen, users)])

    def _judged(self, found: Arrays, feasible: np.ndarray, realizations: range) -> Arrays:
        """An infeasible draw is an outage."""
        if (lower := feasible & (found["value"] < self.infeasible_value)).any():
            raise Refused(
                f"gives the feasible realization {realizations[lower.argmax()]} the value "
                f"{found['value'][lower][0]:.3g}, and an infeasible one gets "
                f"{self.infeasible_value:g}, so breaking the constraints would pay. Lower the key "
                "infeasible_value, or set it to omit."
            )
        found["value"] = np.where(feasible, found["value"], self.infeasible_value)
        if "rates" in found:
            found["rates"] = np.where(feasible[:, None], found["rates"], 0.0)
        which = np.sqrt(1 + np.arange(realizations.start, realizations.stop))
        return found | {"feasible": feasible, FEASIBLE_DRAWS: np.where(feasible, which, np.nan)}


def terms_of(found: Arrays) -> str:
    """The name of what the value is the least of. Beside a value, min_of is just a metric."""
    return "min_of" if "min_of" in found and found["min_of"].ndim == 2 else "value"


def _check_sizes(found: Arrays, feasible: np.ndarray, first: int) -> None:
    for name, array in found.items():
        if name in ("value", "rates"):
            bad, hint = ~(np.abs(array) <= LARGEST), "State a constraint under constraints."
        else:
            bad, hint = np.abs(array) > LARGEST, "To leave a draw out of the mean, return NaN."
        if bad.any() and (bad := (bad.T & feasible).T).any():
            place = tuple(np.argwhere(bad)[0])
            raise Refused(
                f"returned {array[place]} as {name!r} for realization {first + place[0]}. "
                f"Return finite numbers, below 1e150 in size. {hint}"
            )
