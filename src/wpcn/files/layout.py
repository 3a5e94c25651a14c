"""Working out a text file's layout from its first rows.

Where one layout is much the likelier we take it and say so. Where none is, we refuse.
"""

import re
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from wpcn.errors import Note, UserError
from wpcn.files.cells import is_comment, is_number, parse_number, split_cells
from wpcn.files.header import (
    find_header_in_comments,
    header_omits_index,
    split_off_header,
    stands_over_columns,
)
from wpcn.files.names import is_label, named_alike
from wpcn.files.options import ReadOptions
from wpcn.files.rows import (
    ENOUGH_CELLS,
    ENOUGH_CHARACTERS,
    Lines,
    Row,
    columns_within_margins,
    commonest_width,
)
from wpcn.files.table import Prose, describe_cell

# A cell that holds several numbers, because the line was split at the wrong delimiter.
_UNSPLIT_NUMBERS = re.compile(r"(?=.*\d)(?=.*[,;|\t ])[-−+\d.eEij()\",;|\t ]+")
_EXCEL_DELIMITER_LINE = re.compile(r'(?i)"?sep=(.)"?[,;\s]*')
_COMMON_FACTOR = re.compile(r'[\s",;]*\d[\d.,]*([eE][+-]?\d+)?[\s",;]*\*[\s",;]*')  # 1.0e-03 *


class Layout(NamedTuple):
    """A layout says how to cut a text file into numbers."""

    delimiter: str
    decimal: str
    columns: range  # from 0, without empty margins
    names: list[str]  # none, or one for each column from 0
    prose: Prose
    rows: list[Row]  # the sample's rows of data


def find_layout(lines: Lines, options: ReadOptions, note: Note) -> Layout:
    """Work out the delimiter, header, margins and decimal mark that the options leave open.

    `lines` are the file's first lines that are not blank, each with its number.
    """
    sample = [(line, text) for line, text in lines if not is_comment(text)]
    _refuse_common_factor(sample)

    stated_delimiter = options.delimiter
    declaration = _EXCEL_DELIMITER_LINE.fullmatch(sample[0][1]) if sample else None
    if declaration:
        stated_delimiter = stated_delimiter or declaration[1]
        sample = sample[1:]
    line_starts = [text[:ENOUGH_CHARACTERS] for _, text in sample]
    delimiter = stated_delimiter or _guess_delimiter(line_starts, options.decimal)

    rows = [Row(line, split_cells(text, delimiter)) for line, text in sample]
    comments = [(line, text) for line, text in lines if is_comment(text)]
    names, rows = split_off_header(rows, comments, delimiter, options.header, note)
    columns = columns_within_margins(names, rows, commonest_width(rows), note)
    width = columns.stop

    last_column_is_named = any(names[width - 1 : width])
    comma_is_a_guess = delimiter == "," and not stated_delimiter
    if comma_is_a_guess and not options.decimal and not last_column_is_named:
        _check_for_decimal_commas(rows, note)

    # Names that end early may be a title, so they count only if an option asks for names.
    asks_for_names = bool(options.header or options.columns)
    is_header = last_column_is_named or (asks_for_names and stands_over_columns(names, rows))
    if len(names) == width - 1 and header_omits_index(names, rows):
        names = ["", *names]
    elif any(names[width:]) or not is_header:
        names = []

    # Where the header is missing or may be a title, a comment may name the columns.
    prose: Prose = "title" if delimiter == " " else None
    may_be_title = prose and not named_alike(names) and not any(map(is_label, names))
    if not names or may_be_title:
        commented_header = find_header_in_comments(comments, rows[0], delimiter, width)
        if commented_header:
            names, prose = commented_header

    decimal = options.decimal or _guess_decimal_mark(rows, columns, delimiter, note)
    return Layout(delimiter, decimal, columns, names[:width], prose, rows)


def _refuse_common_factor(lines: Lines) -> None:
    """Refuse a line such as "1.0e-03 *", which MATLAB prints above a matrix.

    It would pass for a title, and every number would be off by that factor.
    """
    for line, text in lines:
        if _COMMON_FACTOR.fullmatch(text[:80]):
            raise UserError(
                f"row {line} is a common factor, as MATLAB displays it above rounded numbers. "
                "Save the matrix with save or writematrix."
            )


def _guess_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that splits the lines best. In a tie, the earlier candidate wins."""
    candidates = "\t;|, "
    has_quotes = any('"' in line for line in lines)
    if decimal == "," and not has_quotes:
        candidates = candidates.replace(",", "")
    return max(candidates, key=lambda delimiter: _score_delimiter(lines, delimiter))


def _score_delimiter(lines: Sequence[str], delimiter: str) -> tuple[int, bool, bool, int]:
    """Score how well a delimiter splits the lines. Higher is better, and earlier entries decide.

    Above all it must leave no numbers stuck together, and then it must split the rows of data.
    """

    def has_unsplit_numbers(cells: list[str]) -> bool:
        return any(_UNSPLIT_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in cells)

    rows = [split_cells(line, delimiter) for line in lines]
    data_rows = [cells for cells in rows if re.search(r"\d", "".join(cells))] or [[]]
    last_row = data_rows[-1]
    lower_half = data_rows[len(data_rows) // 2 :]

    unsplit_rows = sum(map(has_unsplit_numbers, data_rows))
    yields_numbers = any(map(is_number, last_row))
    splits_data = min(map(len, lower_half)) > 1
    rows_of_equal_width = 0
    if splits_data:
        rows_of_equal_width = sum(len(cells) == len(last_row) for cells in rows)
    return -unsplit_rows, yields_numbers, splits_data, rows_of_equal_width


def _check_for_decimal_commas(rows: list[Row], note: Note) -> None:
    """Refuse or note rows such as 1,5, which may be two users or one with a decimal comma."""
    pair = r"-?\d+,\d+([eE][+-]?\d+)?"
    lines = [",".join(row.cells) for row in rows]
    if not all(re.fullmatch(f"{pair}(,{pair})*", line) for line in lines):
        return
    if any("," in cell for row in rows for cell in row.cells):
        return  # they were quoted, which settles it

    for row in rows:
        for column in range(1, len(row.cells), 2):
            cell = row.cells[column]
            looks_like_decimals = re.match(r"0\d|\d{5}", cell)  # a leading zero, or many digits
            follows_lone_zero = len(row.cells) == 2 and row.cells[0] == "0"
            if looks_like_decimals or follows_lone_zero:
                where = describe_cell(row.line, column + 1)
                raise UserError(
                    f"{where}: the comma before {cell} may be a decimal comma. "
                    "Pass --decimal , if it is, or --delimiter , if it is not."
                )
    if len(rows[0].cells) == 2:
        note("each comma is taken to separate two users. For decimal commas, pass --decimal ,")


def _guess_decimal_mark(rows: list[Row], columns: range, delimiter: str, note: Note) -> str:
    """Return the decimal mark that more cells need. Refuse if commas fit either reading."""
    cells_with_marks = (
        (describe_cell(row.line, column), cell)
        for row in rows
        for column, cell in enumerate(row.cells[: columns.stop], start=1)
        if "." in cell or "," in cell
    )
    cell_of_place = dict(islice(cells_with_marks, ENOUGH_CELLS))
    cells = cell_of_place.values()

    point_votes = sum(_parses_only_with(cell, mark=".", other_mark=",") for cell in cells)
    comma_votes = sum(_parses_only_with(cell, mark=",", other_mark=".") for cell in cells)
    if point_votes or comma_votes:
        return "," if comma_votes > point_votes else "."

    for where, cell in cell_of_place.items():
        if "," in cell and is_number(cell):
            raise UserError(
                f"{where}: the comma in {cell} may mark decimals or thousands. "
                "Pass --decimal , or --decimal ."
            )
    if delimiter == ";" and any(map(is_number, cells)):
        note("points are taken as decimal points. If they group thousands, pass --decimal ,")
    return "."


def _parses_only_with(cell: str, mark: str, other_mark: str) -> bool:
    """Tell whether a cell is a number under one decimal mark, and cannot be under the other."""
    if parse_number(cell, mark) is None:
        return False
    return parse_number(cell, other_mark, decimal_is_certain=True) is None
