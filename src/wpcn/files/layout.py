"""Working out a text file's layout from its first rows.

Where one layout is much the likelier we take it and say so. Where none is, we refuse.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from wpcn.errors import Note, UserError, ignore_note
from wpcn.files.cells import is_comment, is_number, is_word, parse_number, split_cells
from wpcn.files.names import is_label, is_prose, named_alike
from wpcn.files.options import ReadOptions
from wpcn.files.table import Prose, describe_cell, join_first

# This many characters of a line, or cells of a sample, are enough to settle a question.
ENOUGH_CHARACTERS = 2000
ENOUGH_CELLS = 2000

# A cell that holds several numbers, because the line was split at the wrong delimiter.
_UNSPLIT_NUMBERS = re.compile(r"(?=.*\d)(?=.*[,;|\t ])[-−+\d.eEij()\",;|\t ]+")
_UNIT = re.compile(r"(?i)|-|1|[mµun]?s|sec|db[mi]?|m?w|m|lin(ear)?|\[.*\]|\(.*\)")
_EXCEL_DELIMITER_LINE = re.compile(r'(?i)"?sep=(.)"?[,;\s]*')
_COMMON_FACTOR = re.compile(r'[\s",;]*\d[\d.,]*([eE][+-]?\d+)?[\s",;]*\*[\s",;]*')  # 1.0e-03 *
_COMMENT_PREFIX = re.compile(r"(?i)^\s*[#%]+\s*((columns?|fields|format)\s*:)?")

Lines = Sequence[tuple[int, str]]  # each with its number in the file


class Row(NamedTuple):
    line: int  # its number in the file, from 1
    cells: list[str]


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
    names, rows = _split_off_header(rows, comments, delimiter, options.header, note)
    columns = _columns_within_margins(names, rows, _commonest_width(rows), note)
    width = columns.stop

    last_column_is_named = any(names[width - 1 : width])
    comma_is_a_guess = delimiter == "," and not stated_delimiter
    if comma_is_a_guess and not options.decimal and not last_column_is_named:
        _check_for_decimal_commas(rows, note)

    # Names that end early may be a title, so they count only if an option asks for names.
    asks_for_names = bool(options.header or options.columns)
    is_header = last_column_is_named or (asks_for_names and _stands_over_columns(names, rows))
    if len(names) == width - 1 and _header_omits_index(names, rows):
        names = ["", *names]
    elif any(names[width:]) or not is_header:
        names = []

    # Where the header is missing or may be a title, a comment may name the columns.
    prose: Prose = "title" if delimiter == " " else None
    may_be_title = prose and not named_alike(names) and not any(map(is_label, names))
    if not names or may_be_title:
        commented_header = _find_header_in_comments(comments, rows[0], delimiter, width)
        if commented_header:
            names, prose = commented_header

    decimal = options.decimal or _guess_decimal_mark(rows, columns, delimiter, note)
    return Layout(delimiter, decimal, columns, names[:width], prose, rows)


def _commonest_width(rows: Iterable[Row]) -> int:
    """Return the number of cells that most rows have. In a tie, the earlier row wins."""
    [(width, _)] = Counter(len(row.cells) for row in rows).most_common(1)
    return width


def _filled_width(rows: list[Row]) -> int:
    """Return the number of columns, without the empty ones that end the rows."""
    return _columns_within_margins([], rows, _commonest_width(rows), ignore_note).stop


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


def _split_off_header(
    rows: list[Row], comments: Lines, delimiter: str, has_header: bool | None, note: Note
) -> tuple[list[str], list[Row]]:
    """Return the column names and the rows of data. With `has_header` None, we guess.

    The names are the last row of text above the numbers, unless that row holds units. If no text
    names all columns, the first row of numbers may be a header such as 0, 1, 2. Under a row of
    names, it must count the columns to be one.
    """
    numeric_rows = _require_rows_with_numbers(rows)
    width = _commonest_width(reversed(numeric_rows))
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
        commented_rows = _split_comments(comments, first, delimiter, _filled_width(rows))
        first_is_header = _is_stated_header(rows, [*text_rows, *commented_rows], note)
    else:
        first_is_header = _is_header_of_column_numbers(first, rest, width, note)

    if first_is_header:
        return first.cells, rest
    return names, rows


def _is_stated_header(rows: list[Row], rows_above: list[list[str]], note: Note) -> bool:
    """Tell whether --header means the first of the `rows` with numbers, or a row above it."""
    if not rows_above:
        return True

    first, *rest = rows
    numbers = [cell for cell in first.cells if is_number(cell)]
    counts_columns = _counting_origin(numbers) is not None
    has_name = _columns_with_words(first.cells) - _columns_with_words(rest[-1].cells)  # x, 5, 10
    if not (counts_columns or has_name):
        if any(_is_row_of_names(cells, rows) for cells in rows_above):
            note(f"row {first.line} is taken as data. If it is the header, remove the rows above.")
            return False

        may_be_one_merged_name = any(len(cells) >= _filled_width(rows) for cells in rows_above)
        if may_be_one_merged_name and not _is_whole_above_fractions(first, rest):
            raise UserError(
                f"row {first.line} may be data under a header, or the header under a title. If it "
                "is data, drop --header. If it is the header, remove the rows above."
            )

    note(f"row {first.line} is taken as the header. If it is data, drop --header.")
    return True


def _is_row_of_names(cells: list[str], rows: list[Row]) -> bool:
    """Tell whether a row of text names the columns of `rows`, though some cells may be empty.

    A title has words in its first cell only, or has fewer cells than the rows.
    """
    width = _filled_width(rows)
    if len(cells) == width - 1:
        return _header_omits_index(cells, rows)
    return len(cells) >= width and any(map(is_word, cells[1:]))


def _stands_over_columns(names: list[str], rows: list[Row]) -> bool:
    """Tell whether each name of a header whose last cell is empty stands over its own column.

    R writes no cell above its index, so a spreadsheet shows its h1, h2 one column too far left.
    """
    if not _is_row_of_names(names, rows):
        return False
    return not (names[0] in named_alike(names) and _header_omits_index(names[:-1], rows))


def _split_comments(comments: Lines, first_row: Row, delimiter: str, width: int) -> list[list[str]]:
    """Return the cells of each comment above the data, or only of one that names every column."""
    header = _find_header_in_comments(comments, first_row, delimiter, width)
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


def _columns_within_margins(names: list[str], rows: list[Row], width: int, note: Note) -> range:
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


def _header_omits_index(names: list[str], rows: list[Row]) -> bool:
    """Tell whether a header that is one name short has no cell above an index, as R writes it."""
    first_column = [row.cells[0] for row in rows]
    if _counting_origin(names) == 0 or named_alike(names):
        return all(is_word(cell) or cell.isdecimal() for cell in first_column)

    is_surely_header = len(names) > 1 and not any(map(is_number, names))
    counts_rows = len(rows) > 1 and _counting_origin(first_column) is not None
    is_index = counts_rows or first_column == ["0"] or all(map(is_word, first_column))
    return is_surely_header and is_index


def _find_header_in_comments(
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
