"""The settings of the iterative methods, and the options that change them.

docs/explanation/paper-methods.md explains each option. Importing this loads no method.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

from wpcn.errors import UserError, suggest
from wpcn.numerics.text import parse_number

STATED_ACCURACY_BPS_HZ = 1e-3  # the paper's "throughput accuracy"


class Search(NamedTuple):
    """The tolerance of an iterative method, and which variation of the method to run.

    A kernel reads these when it runs, so that one compilation serves every variation.
    """

    tolerance: float = 1e-3
    relative: bool = False
    first_r_max_bps_hz: float = 10.0
    stop_on_bracket: bool = False
    # Algorithm 1
    max_bisections: int = 200
    step_factor: float = 1.0
    fresh_start: bool = False
    test_rate_limit: bool = False
    smaller_wins_tie: bool = False
    last_probe: bool = False
    # The ellipsoid method
    best_allocation: bool = False
    plain_subproblem: bool = False


class Numbers(NamedTuple):
    """The values that a numeric option may take."""

    text: str  # describes them in a message
    allows: Callable[[float], bool]
    kind: type = float


class Option(NamedTuple):
    """An option of some built-in allocators, which sets one field of `Search`."""

    field: str
    allocators: tuple[str, ...]
    # If these are words, the first is the default, and only the last makes the field true.
    values: Numbers | tuple[str, ...]


_ALGORITHM_1 = ("fixed_point",)
_ELLIPSOID = ("ellipsoid",)
_BOTH = (*_ALGORITHM_1, *_ELLIPSOID)
_ITERATIVE = (*_BOTH, "golden_section")
_POSITIVE = Numbers("a number above 0", lambda x: x > 0)
_SHARE = Numbers("a number above 0 and below 1", lambda x: 0 < x < 1)
_NOT_NEGATIVE = Numbers("a number from 0 up", lambda x: x >= 0)
_COUNT = Numbers("a whole number from 1 to 10000", lambda x: 1 <= x <= 1e4 and x % 1 == 0, int)

OPTIONS = {
    "atol": Option("tolerance", _ITERATIVE, _POSITIVE),
    "rtol": Option("tolerance", _ITERATIVE, _SHARE),
    "first_r_max_bps_hz": Option("first_r_max_bps_hz", _BOTH, _NOT_NEGATIVE),
    "bisection_stop": Option("stop_on_bracket", _BOTH, ("printed", "line_12", "bracket")),
    "max_bisections": Option("max_bisections", _ALGORITHM_1, _COUNT),
    "step_factor": Option("step_factor", _ALGORITHM_1, _POSITIVE),
    "slot_start": Option("fresh_start", _ALGORITHM_1, ("previous", "fresh")),
    "guard": Option("test_rate_limit", _ALGORITHM_1, ("frame", "rate_limit")),
    "tie": Option("smaller_wins_tie", _ALGORITHM_1, ("larger", "smaller")),
    "probe": Option("last_probe", _ALGORITHM_1, ("best", "last")),
    "allocation": Option("best_allocation", _ELLIPSOID, ("last", "best")),
    "subproblem": Option("plain_subproblem", _ELLIPSOID, ("newton", "bisection")),
}
WITH_RTOL = "rtol", "subproblem"  # the others apply at an absolute tolerance only


def with_options(name: str, search: Search, options: Mapping[str, object]) -> Search:
    """Return a copy of `search`, changed by the options of the built-in allocator `name`.

    Raises:
        UserError: whose text begins with the wrong option's name and a colon.
    """
    changes = {}
    for key, value in options.items():
        option = _look_up_option(name, key)
        changes[option.field] = _parse_option_value(key, value)

    if "atol" in options and "rtol" in options:
        raise UserError("rtol: atol is given too. Choose one.")
    stays_relative = search.relative and "atol" not in options
    relative = "rtol" in options or stays_relative
    for key in options:
        if relative and key not in WITH_RTOL:
            raise UserError(f"{key}: it needs an absolute tolerance. Give atol in place of rtol.")
    return search._replace(relative=relative, **changes)


def _look_up_option(allocator: str, key: str) -> Option:
    """Return the option `key`, or raise a `UserError` if this allocator does not take it."""
    accepted = [name for name, option in OPTIONS.items() if allocator in option.allocators]
    if key in accepted:
        return OPTIONS[key]

    if not accepted:
        hint = "It takes none, so remove it."
    elif key in OPTIONS:
        other_allocators = " and ".join(OPTIONS[key].allocators)
        hint = f"It is for {other_allocators}. Choose from {', '.join(accepted)}."
    else:
        hint = suggest(key, accepted)
    raise UserError(f"{key}: {allocator} has no such option. {hint}")


def _parse_option_value(key: str, value: object) -> Any:
    """Convert an option's value to what its field of `Search` holds, or raise a `UserError`.

    A numeric option may come as text. A word gives True if it is the last of the option's choices.
    """
    allowed = OPTIONS[key].values
    if isinstance(allowed, Numbers):
        number: Any = parse_number(value) if isinstance(value, str) else value
        if isinstance(number, Real) and not isinstance(number, bool):
            with suppress(OverflowError):  # an integer beyond any float
                if math.isfinite(number) and allowed.allows(float(number)):
                    return allowed.kind(number)
        hint = f"Give {allowed.text}."
    elif isinstance(value, str) and value in allowed:
        return value == allowed[-1]
    else:
        hint = suggest(value, allowed)
    raise UserError(f"{key}: it cannot be {value!r}. {hint}")
