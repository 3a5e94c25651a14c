"""The settings of the iterative methods. Importing this loads none of them."""

from collections.abc import Mapping
from typing import NamedTuple

from wpcn.errors import UserError


class Search(NamedTuple):
    tolerance: float = 1e-3
    relative: bool = False
    first_r_max_bps_hz: float = 10.0


def with_options(name: str, search: Search, options: Mapping[str, object]) -> Search:
    """The study's `search`, changed by the options of the built-in allocator `name`."""
    for option in options:
        raise UserError(f"{option}: {name} has no such option.")
    return search
