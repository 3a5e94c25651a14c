"""Telling a table's header from its titles, its units and its data."""

import re

from wpcn.errors import Note, UserError
from wpcn.files.cells import is_number, is_word, split_cells
from wpcn.files.names import is_prose, named_alike
from wpcn.files.rows import (
    ENOUGH_CELLS,
    Lines,
    Row,
    commonest_width,
    filled_width,
)
from wpcn.files.table import Prose, describe_cell, join_first

_UNIT = re.compile(r"(?i)|-|1|[mµun]?s|sec|db[mi]?|m?w|m|lin(ear)?|\[.*\]|\(.*\)")
_COMMENT_PREFIX = re.compile(r"(?i)^\s*[#%]+\s*((columns?|fields|format)\s*:)?")


def split_off_header(
    rows: list[Row], comments: Lines, delimiter: str, has_header: bool | None, note: Note
) -> tuple[list[str], list[Row]]:
    """Return the column names and the rows of data. With `has_header` None, we guess.

    The names are the last row of text above the numbers, unless that row holds units. If no text
    names all columns, the first row of numbers may be a header such as 0, 1, 2. Under a row of
    names, it must count the columns to be one.
    """
    numeric_rows = _require_rows_with_numbers(rows)
    width = commonest_width(reversed(numeric_rows))
    label_columns = _columns_with_words(numeric_rows[-1].cells)
    start = _count_text_rows(rows, width, label_columns, note)

    text_rows = [row.cells for row in rows[:start]]
    names = text_rows[-1] if text_rows else []
    has_full_row_above = start > 1 and len(text_rows[-2]) == width
    if has_full_row_above and all(map(_UNIT.fullmatch, names)):
        names = text_rows[-2]

    names_every_column = len(names) == width and all(names[1:] or names)  # an index needs no name
    rows = rows[start:]
    if names_every_column or len(rows) < 2 or has_header is False:
        return names, rows

    first, *rest = rows
    if has_header:
        data_width = filled_width(rows)
        rows_above = text_rows + _split_comments(comments, first, delimiter, data_width)
        first_is_header = _is_stated_header(rows, rows_above, data_width, note)
    else:
        first_is_header = _is_header_of_column_numbers(first, rest, width, note)

    if first_is_header:
        return first.cells, rest
    return names, rows


def _is_stated_header(rows: list[Row], rows_above: list[list[str]], width: int, note: Note) -> bool:
    """Tell whether --header means the first of the `rows` with numbers, or a row above it."""
    if not rows_above:
        return True

    first, *rest = rows
    rows_of_names = [cells for cells in rows_above if _is_row_of_names(cells, rows, width)]
    may_be_data = not _counts_columns(first) and not _names_a_column(first, rest, rows_of_names)
    if may_be_data and rows_of_names:
        note(f"row {first.line} is taken as data. If it is the header, remove the rows above.")
        return False

    # A title as wide as the table looks the same as one name that is merged over all columns.
    has_wide_title = any(len(cells) >= width for cells in rows_above)
    if may_be_data and has_wide_title and not _is_whole_above_fractions(first, rest):
        raise UserError(
            f"row {first.line} may be data under a header, or the header under a title. If it "
            "is data, drop --header. If it is the header, remove the rows above."
        )

    note(f"row {first.line} is taken as the header. If it is data, drop --header.")
    return True


def _counts_columns(row: Row) -> bool:
    numbers = [cell for cell in row.cells if is_number(cell)]
    return _counting_origin(numbers) is not None


def _names_a_column(first: Row, rest: list[Row], rows_of_names: list[list[str]]) -> bool:
    """Tell whether a word in the first row is a column's name, as x is in the row x, 5, 10.

    In a column of words it would be a label, and under another name a mistyped number.
    """
    columns = _columns_with_words(first.cells) - _columns_with_words(rest[-1].cells)
    for cells in rows_of_names:
        columns -= _columns_with_words(cells)
    return bool(columns)


def _is_row_of_names(cells: list[str], rows: list[Row], width: int) -> bool:
    """Tell whether a row of text names the `width` columns of `rows`, perhaps with empty cells.

    A title has words in its first cell only, or has fewer cells than the rows.
    """
    if len(cells) == width - 1:
        return header_omits_index(cells, rows)
    return len(cells) >= width and any(map(is_word, cells[1:]))


def stands_over_columns(names: list[str], rows: list[Row]) -> bool:
    """Tell whether each name of a header whose last cell is empty stands over its own column.

    R writes no cell above its index, so a spreadsheet shows its h1, h2 one column too far left.
    """
    if not _is_row_of_names(names, rows, filled_width(rows)):
        return False
    return not (names[0] in named_alike(names) and header_omits_index(names[:-1], rows))


def _split_comments(comments: Lines, first_row: Row, delimiter: str, width: int) -> list[list[str]]:
    """Return the cells of each comment above the data, or only of one that names every column."""
    header = find_header_in_comments(comments, first_row, delimiter, width)
    if header:
        names, _ = header
        return [names]
    return [split_cells(text, delimiter) for line, text in comments if line < first_row.line]


def _is_whole_above_fractions(first: Row, rest: list[Row]) -> bool:
    return bool(rest) and all(map(_has_fractions, rest)) and not _has_fractions(first)


def _require_rows_with_numbers(rows: list[Row]) -> list[Row]:
    """Return the rows that hold a number. If none does, refuse, and quote a cell that is close."""
    numeric_rows = [row for row in rows if any(map(is_number, row.cells))]
    if numeric_rows:
        return numeric_rows

    last_cells = rows[-1].cells if rows else []
    near_numbers = [cell for cell in last_cells if re.search(r"^\W*\d", cell)]
    hint = ""
    if near_numbers:
        hint = f", as {near_numbers[0][:40]!r} in row {rows[-1].line} is none"
    raise UserError(
        f"it has no rows of numbers{hint}. Give one realization a row, one user a column."
    )


def _count_text_rows(rows: list[Row], width: int, label_columns: set[int], note: Note) -> int:
    """Count the rows of titles, names and units above the data, and note the doubtful ones."""
    count = 0
    last = len(rows) - 1  # which is always data
    while count < last and _is_text_row(rows[count].cells, width, label_columns):
        count += 1
    if 0 < count < last and set(rows[count].cells) - {""} == {"-"}:
        note(f"row {rows[count].line} has only dashes, and is taken as units.")
        count += 1

    with_numbers = [str(row.line) for row in rows[:count] if any(map(is_number, row.cells))]
    if with_numbers:
        note(f"row {join_first(with_numbers)}: taken as a title or header, despite the numbers.")
    return count


def _columns_with_words(cells: list[str]) -> set[int]:
    return {column for column, cell in enumerate(cells[:ENOUGH_CELLS]) if is_word(cell)}


def _is_text_row(cells: list[str], width: int, label_columns: set[int]) -> bool:
    """Tell whether a row is a title or a header, rather than data.

    The rows of data have `width` cells, with words in the `label_columns`.
    """
    word_columns = _columns_with_words(cells)
    filled = sum(map(bool, cells[:ENOUGH_CELLS]))
    is_labelled_data = (
        word_columns <= label_columns and len(cells) == width and filled > len(word_columns)
    )
    if not word_columns or is_labelled_data:
        return False

    is_mostly_words = 2 * len(word_columns) > filled
    is_incomplete = len(cells) != width or filled < min(width, ENOUGH_CELLS)
    starts_as_title = 0 in word_columns and is_incomplete
    return is_mostly_words or starts_as_title or not any(map(is_number, cells))


def _is_header_of_column_numbers(first: Row, rest: list[Row], width: int, note: Note) -> bool:
    """Tell whether the first row is a header such as pandas's 0, 1, 2. Refuse if it is unclear."""
    cells = first.cells
    while len(cells) > 1 and not cells[-1]:
        cells = cells[:-1]
    index_cells = 0
    while index_cells < len(cells) - 1 and not is_number(cells[index_cells]):
        index_cells += 1
    numbers = cells[index_cells:]
    origin = _counting_origin(numbers)
    if origin is None:
        return False

    stands_above_index = index_cells > 0 or len(first.cells) == width - 1
    if stands_above_index:
        return origin == 0 or len(numbers) > 1 or is_word(cells[0])

    where = describe_cell(first.line, 1)
    if origin == 0:
        if not any(map(_has_fractions, rest)):
            raise UserError(
                f"{where}: this row may number the columns. Pass --header or --no-header."
            )
        note(f"row {first.line} is taken as column numbers. If it is data, pass --no-header.")
        return True

    # A row 1, 2, 3 is data, but it is suspect if all other rows have fractions.
    if _is_whole_above_fractions(first, rest):
        if len(cells) > 2 and len(rest) > 1:
            raise UserError(
                f"{where}: this row may number the users. Pass --header or --no-header."
            )
        note(f"row {first.line} is taken as data. If it numbers the users, pass --header.")
    return False


def header_omits_index(names: list[str], rows: list[Row]) -> bool:
    """Tell whether a header that is one name short has no cell above an index, as R writes it."""
    first_column = [row.cells[0] for row in rows]
    if _counting_origin(names) == 0 or named_alike(names):
        return all(is_word(cell) or cell.isdecimal() for cell in first_column)

    is_surely_header = len(names) > 1 and not any(map(is_number, names))
    counts_rows = len(rows) > 1 and _counting_origin(first_column) is not None
    is_index = counts_rows or first_column == ["0"] or all(map(is_word, first_column))
    return is_surely_header and is_index


def find_header_in_comments(
    comments: Lines, first_row: Row, delimiter: str, width: int
) -> tuple[list[str], Prose] | None:
    """Return the names in the last comment above the data that has one for each column, or None.

    With them comes "comment" if only spaces separate them, as they may then be mere prose.
    """
    above = [text for line, text in comments if line < first_row.line]
    for comment in reversed(above):
        text = _COMMENT_PREFIX.sub("", comment)
        text = re.sub(r"(?<=\w) (?=[\[(])", "", text)  # "t [s]" is one name
        text = text.rstrip(f"{delimiter} ")

        for separator in delimiter.strip(" ") + "\t,;| ":
            names = split_cells(text, separator)
            fits = len(names) == width and is_word(names[-1]) and not any(map(is_number, names))
            if not fits:
                continue
            if separator != " ":
                return names, None
            if not is_prose(names):
                return names, "comment"
    return None


def _counting_origin(cells: list[str]) -> int | None:
    """Return 0 if the cells are 0, 1, 2 and so on, 1 if they are 1, 2, 3, and else None."""
    for origin in (0, 1):
        if cells == [str(origin + offset) for offset in range(len(cells))]:
            return origin
    return None


def _has_fractions(row: Row) -> bool:
    """Tell whether any number in the row is written with more than a sign and digits."""
    return any(is_number(cell) and not cell.lstrip("+-").isdecimal() for cell in row.cells)
