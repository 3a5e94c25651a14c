"""A matrix read from a file, which can say where in the file each value stood."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from wpcn.errors import UserError
from wpcn.model.limits import MAX_USERS

MAX_BYTES = 2 * 10**9
MAX_VALUES = 10**8

Note: TypeAlias = Callable[[str], None]  # tells the user of a reading that they may not expect


class Grid(NamedTuple):
    values: np.ndarray
    lines: Sequence[int] | None = None  # of text: each row's line, from 1
    first_column: int = 1

    def place(self, row: int, column: int) -> str:
        return place(self.lines[row] if self.lines else row + 1, column + self.first_column)


def place(row: int, column: int) -> str:
    return f"row {row}, column {column}"


def check_size(rows: int, columns: int) -> None:
    if columns > MAX_USERS:
        raise UserError(
            f"it has {columns} columns, and the limit is {MAX_USERS} users. "
            "If its rows are the users, transpose it."
        )
    if rows * columns > MAX_VALUES:
        raise UserError(f"it holds more than the limit of {MAX_VALUES:,} values. Split it.")
