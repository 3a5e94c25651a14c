"""Scoring a decision by a user's objective, of which nothing is trusted."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wpcn.config.names import INPUT, roles
from wpcn.errors import Refused, print_note
from wpcn.model.fading import OBJECTIVE, generator
from wpcn.problems import Arrays, Batch, Problem
from wpcn.study.user.functions import BLOCK, Bind, UserFunction, blocks
from wpcn.study.user.returned import as_columns, as_numbers, check_names, described

INTERACTING = (
    "scores a draw differently beside other draws, so its numbers depend on the chunk size. Let "
    "each row depend on its own draw alone: look for a sum, mean or max without `axis=1`."
)
LARGEST = 1e150  # beyond it, the squares behind an interval overflow


@dataclass(frozen=True)
class Objective:
    """A user's function as a problem's `score`."""

    function: UserFunction
    parameter_names: tuple[str, ...]  # which what it returns must not clash with

    @property
    def decisions(self) -> tuple[str, ...]:
        """What it takes from an allocator."""
        signature, parameters = self.function.signature, self.function.parameters
        names = [n for n in signature.names if signature.may_take(n) and n not in parameters]
        own = [name for name in names if INPUT not in roles(name) and name.isidentifier()]
        return (*own, "tau") if {"tau", "rates"} & {*names} else (*own,)

    def __call__(self, _: Problem, batch: Batch, decision: Arrays) -> Arrays:
        from wpcn.model.score import scored  # a plan needs no compiler

        function, gamma = self.function, batch.inputs["gamma"]
        offers, parts = batch.inputs | decision, list[Arrays]()
        if "tau" in decision and function.signature.may_take("rates"):
            offers["rates"] = scored(gamma, decision["tau"])[0]
        subject = f"The objective {function.name}, scoring {batch.allocator},"
        with function.running(subject) as bind:
            for name in function.signature.required:
                if name not in (*offers, *function.parameters, "rng"):
                    source = (
                        "need its 'tau'" if name == "rates" else "that allocator does not return"
                    )
                    raise Refused(
                        f"asks for {name!r}, which {source}. Return it there, or give it a default "
                        "or a value under parameters."
                    )
            realizations = range(batch.first, batch.first + len(gamma))
            for block, rows, kept in blocks(function, realizations, BLOCK):
                rng = partial(generator, batch.seed, OBJECTIVE, block.start)
                answer = bind(rng=rng, **{name: each[rows] for name, each in offers.items()})()
                parts.append(
                    {n: a[kept] for n, a in _shaped(answer, block, gamma.shape[1]).items()}
                )
                if parts[-1].keys() != parts[0].keys():
                    raise Refused(
                        f"returned other names from realization {block.start} on. Keep to one."
                    )
            found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            _check(found, self.parameter_names, decision, batch)
            if not function.signature.may_take("rng") and rows_interact(bind, offers, found):
                print_note(f"warning: {function.name} {INTERACTING}")
        return found


def rows_interact(bind: Bind, offers: Arrays, found: Arrays) -> bool:
    """Whether a few rows score otherwise on their own. The margins allow for float32."""
    count = len(offers["gamma"])
    rows = sorted({count // 3, count // 2, count - 1} - {0})
    with suppress(Exception), warnings.catch_warnings(action="ignore"):  # it may need whole batches
        answer = bind(**{name: each[rows] for name, each in offers.items()})() if rows else {}
        for name, alone in _shaped(answer, range(len(rows)), offers["gamma"].shape[1]).items():
            usual = np.nanmedian(np.abs(found[name][:100], dtype=float))
            if not np.allclose(alone, found[name][rows], 1e-4, 1e-5 * usual, equal_nan=True):
                return True
    return False


def _shaped(answer: Any, block: range, users: int) -> Arrays:
    given = answer if isinstance(answer, Mapping) else {"value": answer}
    if "value" not in given:
        raise Refused("returned a dictionary without 'value'. Add it: that is what is maximised.")
    found = {}
    for name, each in given.items():
        array, shape = as_numbers(each, "fiub"), (len(block), users)[: 2 if name == "rates" else 1]
        if array is None or array.shape != shape:
            raise Refused(
                f"returned {described(each)} as {name!r}, for realizations {block.start} to "
                f"{block.stop - 1}. Return real numbers of shape {shape}."
            )
        is_boolean = array.dtype == bool and name not in ("value", "rates")
        found[name] = array if is_boolean else array.astype(float, copy=False)
    return found


def _check(found: Arrays, taken: tuple[str, ...], decision: Arrays, batch: Batch) -> None:
    own = [name for name in found if name not in ("value", "rates")]
    others = {name: each for name, each in decision.items() if name != "tau"}
    columns = as_columns(others, len(batch.weights)) if own else {}
    # A metric may repeat a part of the decision, which is how to draw that.
    differ = [name for name in columns if not np.array_equal(columns[name], found.get(name, ()))]
    check_names([n for n in own if n not in columns or n in differ], [*taken, *differ])
    for name, array in found.items():
        bad = np.abs(array) > LARGEST if name in own else ~(np.abs(array) <= LARGEST)
        if bad.any():
            place = tuple(np.argwhere(bad)[0])
            hint = (
                "Keep sizes below 1e150. To leave a draw out of the mean, return NaN."
                if name in own
                else "Return numbers below 1e150 in size, also as a penalty."
            )
            draw = batch.first + place[0]
            raise Refused(f"returned {array[place]} as {name!r} for realization {draw}. {hint}")
