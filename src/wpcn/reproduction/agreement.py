"""Whether a study's table agrees with a stored one, cell by cell."""

import csv
import math
import re
from typing import NamedTuple

from wpcn.errors import UserError
from wpcn.plots.tables import table_of, to_csv
from wpcn.study.aggregate import Aggregate
from wpcn.study.comparison import ALGORITHM_1, ELLIPSOID
from wpcn.study.point import Allocator

RESULT = re.compile("(mean|median|share)_.*|work_ratio.*")  # the other columns name the row
ROUNDING = 1e-14  # a loss or a gap below this is 0
Rows = dict[str, dict[str, str]]  # by its name, each row's cells


class Margin(NamedTuple):
    """The widest of the three counts."""

    relative: float
    intervals: float = 0.0  # in half-widths of the number's 95% interval
    absolute: float = ROUNDING


# Another CPU rounds the last bit differently, and that sends an iteration along another path in
# some draws. In a long run of the ellipsoid method it does so in most, so that a mean moves as if
# it were of other draws. benchmarks/cpus.py measures all this.
MARGINS = {
    "exact": Margin(1e-9),
    "Algorithm 1": Margin(2e-3),
    "ellipsoid, short runs": Margin(2e-3),
    "ellipsoid, long runs": Margin(2e-3, 3, 1e-6),
}


class Cell(NamedTuple):
    row: str
    column: str
    method: str
    ours: float
    stored: float
    margin: float

    @property
    def difference(self) -> float:
        """Infinite if only one of the two is empty."""
        if math.isnan(self.ours) or math.isnan(self.stored):
            return 0.0 if math.isnan(self.ours) == math.isnan(self.stored) else math.inf
        return 0.0 if self.ours == self.stored else abs(self.ours - self.stored)

    @property
    def relative(self) -> float:
        if not ROUNDING < self.difference < math.inf:
            return 0.0 if self.difference <= ROUNDING else math.inf
        return self.difference / max(abs(self.ours), abs(self.stored))


def compare(result: Aggregate, stored: str) -> tuple[list[Cell], list[str]]:
    """With the text of a CSV file: the cells that both have, and a sentence for each fault."""
    columns, ours = read_rows(to_csv(table_of(result)))
    their_columns, theirs = read_rows(stored, [c for c in columns if not RESULT.fullmatch(c)])
    faults = _missing("column", columns, their_columns) + _missing("row", [*ours], [*theirs])
    marks = {
        (*map(_plain, map(str, at.values)), curve.name): (own, at.point.users)
        for at, curve, own in result.plan.marks()
    }
    cells = []
    for name, row in ((name, row) for name, row in ours.items() if name in theirs):
        place = (_plain(row.get(key, "")) for key in result.plan.swept)
        mark = marks.get((*place, row.get("entry") or row["allocator"]))
        for column in filter(RESULT.fullmatch, (c for c in columns if c in their_columns)):
            method = _method(column, *mark) if mark else "exact"
            values = _number(row[column]), _number(theirs[name][column])
            cells.append(Cell(name, column, method, *values, _margin(MARGINS[method], column, row)))
    faults += [
        f"{cell.row}: {cell.column} is {_shown(cell.ours)}, and the stored value is "
        f"{_shown(cell.stored)}. The margin is {cell.margin:.2g}."
        for cell in sorted(cells, key=lambda cell: -cell.relative)
        if cell.difference > cell.margin
    ]
    return cells, faults


def read_rows(text: str, keys: list[str] | None = None) -> tuple[list[str], Rows]:
    """The columns that come from no clock, and the rows, named by the columns `keys`."""
    try:
        header, *lines = filter(None, csv.reader(text.removeprefix("\ufeff").splitlines()))
    except (csv.Error, ValueError):
        header, lines = [], []
    columns = [column for column in header if "time" not in column]
    keys = keys or [column for column in columns if not RESULT.fullmatch(column)]
    if "allocator" not in header or {len(line) for line in lines} - {len(set(header))}:
        raise UserError("it is not a study's table, with commas between its cells. Restore it.")
    rows: Rows = {}
    for row in (dict(zip(header, line, strict=True)) for line in lines):
        name = ", ".join(f"{key} = {_plain(row[key])}" for key in keys if row.get(key))
        while name in rows:
            name += ", again"
        rows[name] = row
    return columns, rows


def _missing(kind: str, ours: list[str], stored: list[str]) -> list[str]:
    return [
        f"{whose} lacks the {kind} {name}."
        for whose, has, other in (("The stored table", stored, ours), ("This run", ours, stored))
        for name in other
        if name not in has
    ]


def _method(column: str, own: Allocator, users: int) -> str:
    """Whose margin a column of this allocator's row gets."""
    if column.startswith("work_ratio") or (own.use == ELLIPSOID and "optimum" not in column):
        is_short = users <= 2 and (own.search.relative or own.search.tolerance >= 1e-3)
        return "ellipsoid, short runs" if is_short else "ellipsoid, long runs"
    return "Algorithm 1" if own.use == ALGORITHM_1 and "optimum" not in column else "exact"


def _margin(margin: Margin, column: str, row: dict[str, str]) -> float:
    """It follows this run's numbers, so that no change to a stored one can widen it."""
    base = re.sub("_(ci95|low|high)$", "", column)
    low, high, reach = (_number(row.get(f"{base}_{end}", "")) for end in ("low", "high", "ci95"))
    widths = [margin.intervals * width for width in (reach, (high - low) / 2)]
    widths += [margin.relative * abs(_number(row[column])), margin.absolute]
    return max(filter(math.isfinite, widths))


def _number(text: str) -> float:
    """NaN for an empty cell. Other text is like no result of ours."""
    try:
        return float(text or "nan")
    except ValueError:
        return -math.inf


def _shown(value: float) -> str:
    return {"nan": "empty", "-inf": "no number"}.get(text := f"{value:.10g}", text)


def _plain(text: str) -> str:
    """A spreadsheet may write 5.0 as 5, and True as TRUE."""
    if math.isfinite(number := _number(text)):
        return f"{number:.12g}"
    return text.capitalize() if text.lower() in ("true", "false") else text
