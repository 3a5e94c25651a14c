"""The built-in allocators by name. Importing this loads none of them."""

from typing import Literal, NamedTuple

Objective = Literal["max_min", "max_sum"]


class Entry(NamedTuple):
    objective: Objective | None  # None: the study's
    iterative: bool  # stops at a tolerance, and solves one realization at a time
    max_users: int | None = None


CATALOG = {
    "exact": Entry("max_min", iterative=False),
    "fixed_point": Entry("max_min", iterative=True),
    "ellipsoid": Entry("max_min", iterative=True, max_users=200),  # its time grows as K⁴
    "max_sum": Entry("max_sum", iterative=False),
    "golden_section": Entry("max_sum", iterative=True),
    "equal_time": Entry(None, iterative=False),
}
