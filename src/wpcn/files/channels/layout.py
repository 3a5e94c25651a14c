"""Working out a text file's layout from its first rows.

Where one reading is much the likelier we take it and say so. Where none is, we refuse.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wpcn.errors import UserError
from wpcn.files.channels.cells import HOLE, is_number, is_word, parse, split
from wpcn.files.channels.grid import Note, place

_INDEX_NAME = re.compile(
    r"(?i)|unnamed: \d+|index|idx|id|n|no\.?|nr\.?|row|reali[sz]ation|draw|sample|trial|run|time"
)


@dataclass
class Hints:
    """What the user has told us."""

    header: bool | None = None
    index: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None


class Layout(NamedTuple):
    delimiter: str
    decimal: str
    first_line: int
    users: range  # their columns, from 0


class Row(NamedTuple):
    line: int
    cells: list[str]


def find_layout(sample: Sequence[tuple[int, str]], hints: Hints, note: Note) -> Layout:
    """`sample` holds the first lines, with their numbers."""
    delimiter = hints.delimiter
    if sample and (declared := re.fullmatch(r'(?i)"?sep=(.)"?[,;\s]*', sample[0][1])):  # Excel's
        delimiter, sample = delimiter or declared[1], sample[1:]
    guessed = not delimiter
    delimiter = delimiter or _delimiter([text for _, text in sample], hints.decimal)
    rows = [Row(line, split(text, delimiter)) for line, text in sample]
    names, rows = _split_off_header(rows, hints.header, note)

    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    named = len(names) == width and all(names[-1:])
    while not named and width > 1 and not any(any(r.cells[width - 1 :]) for r in rows):
        note(f"column {width} is empty, and is taken as a delimiter at the end of each row.")
        width -= 1
        named = len(names) >= width and bool(names[width - 1])
    if guessed and delimiter == "," and not named and not hints.decimal:
        _check_commas(rows, note)
    users = range(_label_columns(names[:width], rows, width, hints.index, note), width)
    if not users:
        raise UserError("it has no column beside its index. Pass --no-index.")
    decimal = hints.decimal or _decimal_mark(rows, users, delimiter, note)
    return Layout(delimiter, decimal, rows[0].line, users)


def _delimiter(texts: Sequence[str], decimal: str | None) -> str:
    """The one that best splits lines into numbers, perhaps after a label."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows = [cells for text in texts if len(cells := split(text, delimiter)) > 1]
        numeric = [cells for cells in rows if not any(map(is_word, cells[1:]))]
        return sum(1 if is_word(cells[0]) else 2 for cells in numeric), len(rows)

    unquoted_commas = decimal == "," and not any('"' in text for text in texts)
    return max("\t;| " if unquoted_commas else "\t;|, ", key=merit)


def _split_off_header(
    rows: list[Row], header: bool | None, note: Note
) -> tuple[list[str], list[Row]]:
    """The cells of the last row before the numbers, and the rows from there on."""
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if not numeric:
        raise UserError("it has no rows of numbers. Give one realization a row, one user a column.")
    width = Counter(len(row.cells) for row in reversed(numeric)).most_common(1)[0][0]
    labelled = is_word(numeric[-1].cells[0])
    start = 0
    while start < len(rows) - 1 and _is_text(rows[start].cells, width, labelled):
        if any(map(is_number, rows[start].cells)):
            note(f"row {rows[start].line} is taken as a title or header.")
        start += 1
    names = rows[start - 1].cells if start else []
    named = len(names) == width and all(names[1:])
    if not named and start < len(rows) - 1:
        if header is None:
            header = _numbers_the_columns(rows[start], rows[start + 1 :], width, note)
        if header:
            return rows[start].cells, rows[start + 1 :]
    return names, rows[start:]


def _is_text(cells: list[str], width: int, labelled: bool) -> bool:
    words, filled = sum(map(is_word, cells)), sum(map(bool, cells))
    if not words or (labelled and words == 1 and len(cells) == width and filled > 1):
        return False
    return 2 * words > filled or (is_word(cells[0]) and (len(cells) != width or filled < width))


def _numbers_the_columns(first: Row, rest: list[Row], width: int, note: Note) -> bool:
    """Whether the first row is a header such as pandas's 0, 1, 2."""
    cells = first.cells
    while len(cells) > 1 and not cells[-1]:
        cells = cells[:-1]
    corner = 0
    while corner < len(cells) - 1 and not is_number(cells[corner]):
        corner += 1
    start = _counts_from(cells[corner:])
    if start is None:
        return False
    if corner or len(first.cells) == width - 1:  # above an index
        return start == 0 or len(cells) - corner > 1 or is_word(cells[0])
    where, fractions = place(first.line, 1), _has_fractions(rest, 0)
    if start == 0 and not fractions:
        raise UserError(f"{where}: this row may number the columns. Pass --header or --no-header.")
    if start == 0:
        note(f"row {first.line} is taken as column numbers. If it is data, pass --no-header.")
    elif fractions and not _has_fractions([first], 0) and all(_has_fractions([r], 0) for r in rest):
        if len(cells) > 2 and len(rest) > 1:
            raise UserError(
                f"{where}: this row may number the users. Pass --header or --no-header."
            )
        note(f"row {first.line} is taken as data. If it numbers the users, pass --header.")
    return start == 0


def _label_columns(
    names: list[str], rows: list[Row], width: int, index: bool | None, note: Note
) -> int:
    """How many columns stand before the first user's."""
    skip = 0
    while len(rows) > 1 and skip < width - 1 and not any(any(r.cells[: skip + 1]) for r in rows):
        if skip < len(names) and names[skip] and all(names):
            break  # a user whose column is all holes
        skip += 1
        note(f"column {skip} is empty, and is taken as a margin.")
    if index is not None:
        return skip + index
    header = len(names) == width and all(names[skip + 1 :][-1:])
    margin = skip
    while header and skip < width - 1 and _INDEX_NAME.fullmatch(names[skip]):
        skip += 1
        if _has_fractions([Row(row.line, row.cells[:skip]) for row in rows], skip - 1):
            note(f"column {skip} is taken as row labels, by its name. If it is a user, rename it.")
    if skip > margin or skip == width - 1:
        return skip
    if header and len({re.sub(r"\d+", "", name) for name in names[skip:]}) == 1:
        return skip  # named as the other users are

    column = [row.cells[skip] if skip < len(row.cells) else "" for row in rows]
    start, fractions = _counts_from(column), _has_fractions(rows, skip + 1)
    unnamed = len(names) == width - 1 and (len(names) > 1 or names == ["0"])  # as R writes it
    counted = len(rows) > 1 and start is not None
    if all(map(is_word, column)) or (counted and (unnamed or (start == 0 and fractions))):
        note(f"column {skip + 1} is taken as row labels. If it is a user, pass --no-index.")
        return skip + 1
    if (counted and start == 0) or (counted and fractions and len(rows) > 2):
        raise UserError(
            f"{place(rows[0].line, skip + 1)}: this column counts the rows, so it may be no user. "
            "Pass --index or --no-index."
        )
    whole = all(cell.isdecimal() for cell in column)
    if len(rows) > 2 and whole and (counted or fractions):
        note(f"column {skip + 1} is taken as a user. If it labels the rows, pass --index.")
    return skip


def _counts_from(cells: list[str]) -> int | None:
    """0 or 1, if the cells count up from it."""
    return next((n for n in (0, 1) if cells == [str(n + i) for i in range(len(cells))]), None)


def _has_fractions(rows: list[Row], start: int) -> bool:
    cells = (cell for row in rows for cell in row.cells[start:])
    return any(is_number(cell) and not cell.lstrip("+-").isdecimal() for cell in cells)


def _check_commas(rows: list[Row], note: Note) -> None:
    """1,5 is two users, or one with a decimal comma."""
    pair = r"-?\d+,\d+([eE][+-]?\d+)?"
    texts = [",".join(row.cells) for row in rows]
    if not all(re.fullmatch(f"{pair}(,{pair})*", text) for text in texts):
        return
    if any("," in cell for row in rows for cell in row.cells):
        return  # they were quoted, which settles it
    for row in rows:
        for column, cell in list(enumerate(row.cells, start=1))[1::2]:
            if re.match(r"0\d|\d{5}", cell) or (
                row.cells[column - 2] == "0" and len(row.cells) == 2
            ):
                raise UserError(
                    f"{place(row.line, column)}: the comma before {cell} may be a decimal comma. "
                    "Pass --decimal , if it is, or --delimiter , if it is not."
                )
    if len(rows[0].cells) == 2:
        note("each comma is taken to separate two users. For decimal commas, pass --decimal ,")


def _decimal_mark(rows: list[Row], users: range, delimiter: str, note: Note) -> str:
    cells = {
        place(row.line, i + 1): row.cells[i]
        for row in rows
        for i in users
        if i < len(row.cells) and not HOLE.fullmatch(row.cells[i])
    }
    votes = {
        mark: sum(
            parse(c, mark) is not None and parse(c, other, True) is None for c in cells.values()
        )
        for mark, other in (".,", ",.")
    }
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for where, cell in cells.items():
        if "," in cell and is_number(cell):
            raise UserError(
                f"{where}: the comma in {cell} may mark decimals or thousands. "
                "Pass --decimal , or --decimal ."
            )
    if delimiter == ";" and any("." in cell for cell in cells.values()):
        note("points are taken as decimal points. If they group thousands, pass --decimal ,")
    return "."
