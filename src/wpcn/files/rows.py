"""The first rows of a text file, and how wide their table is."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wpcn.errors import Note, ignore_note
from wpcn.files.table import join_first

# This many characters of a line, or cells of a sample, are enough to settle a question.
ENOUGH_CHARACTERS = 2000
ENOUGH_CELLS = 2000

Lines = Sequence[tuple[int, str]]  # each with its number in the file


class Row(NamedTuple):
    line: int  # its number in the file, from 1
    cells: list[str]


def commonest_width(rows: Iterable[Row]) -> int:
    """Return the number of cells that most rows have. In a tie, the earlier row wins."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    return width


def filled_width(rows: list[Row]) -> int:
    """Return the number of columns, without the empty ones that end the rows."""
    return columns_within_margins([], rows, commonest_width(rows), ignore_note).stop


def columns_within_margins(names: list[str], rows: list[Row], width: int, note: Note) -> range:
    """Return the columns that are left without the empty ones at either side.

    An empty column under a name is no margin, but a user whose values are missing.
    """

    def is_empty(column: int) -> bool:
        return not any(row.cells[column] for row in rows if column < len(row.cells))

    def is_named(column: int) -> bool:
        return len(names) >= width and bool(names[column])

    stop = width
    while stop > 1 and is_empty(stop - 1) and not is_named(stop - 1):
        stop -= 1

    start = 0
    header_is_full = bool(names) and all(names)
    if len(rows) > 1 and not header_is_full:
        while start < stop - 1 and is_empty(start):
            start += 1

    margins = [str(column + 1) for column in (*range(start), *range(stop, width))]
    if margins:
        note(f"column {join_first(margins)}: empty, and taken as a margin.")
    return range(start, stop)
