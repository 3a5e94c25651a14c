"""Compare a study's table with a stored one, cell by cell.

Another CPU rounds the last bit differently, in the channels and in the solvers. That can send a
draw's iteration along another path, so each number has a margin. How wide it is depends on how
many draws of its method do so. benchmarks/cpus.py measures how much of each margin is used.
"""

import csv
import math
import re
from typing import NamedTuple

from wpcn.errors import UserError
from wpcn.numerics.summary import BINS_PER_OCTAVE
from wpcn.plots.tables import table_of, to_csv
from wpcn.solvers.catalog import ALGORITHM_1, ELLIPSOID
from wpcn.study.allocators import Allocator
from wpcn.study.plan import StudyPlan
from wpcn.study.results.aggregate import Aggregate

RESULT = re.compile("(mean|median|share)_.*|work_ratio.*")  # the other columns name the row
MEDIAN_END = re.compile("median_.*_(low|high)")
ROUNDING = 1e-14  # a loss or a gap below this is 0
# A median is read from a histogram, so the least that it can move is one bin.
MEDIAN_MARGIN = 1.5 * (2 ** (1 / BINS_PER_OCTAVE) - 1)

Row = dict[str, str]  # its cells, by their column
Rows = dict[str, Row]  # by their name


class Margin(NamedTuple):
    """A number may differ from the stored one by the widest of these three amounts."""

    relative: float
    intervals: float = 0.0  # in half-widths of the number's 95% interval
    absolute: float = ROUNDING


EXACT = "exact"
STEADY = "Algorithm 1"
SENSITIVE = "Algorithm 1, sensitive variations"
SHORT_RUNS = "ellipsoid, short runs"
LONG_RUNS = "ellipsoid, long runs"
LONG_RUN_MEDIANS = "ellipsoid, medians of long runs"
LEFT_OUT = "left out"
MARGINS = {
    EXACT: Margin(1e-9),
    # A draw rarely takes another path, and then ends close to where it did.
    STEADY: Margin(2e-3),
    # A few draws do, and one counts for more in a study that has only 40.
    SHORT_RUNS: Margin(5e-3),
    # Some draws end elsewhere. Half of a half-width is one standard error, which is about as much
    # as even the most extreme draw adds to a mean.
    SENSITIVE: Margin(2e-3, intervals=0.5),
    # Most draws take another path, so a mean moves as if it were of other draws. Three half-widths
    # are four standard deviations of the difference between two independent means.
    LONG_RUNS: Margin(2e-3, intervals=3, absolute=1e-6),
    # A median's interval rests on two draws, so by chance it can be much too narrow.
    LONG_RUN_MEDIANS: Margin(2e-3, intervals=5, absolute=1e-6),
    # The end of a median's interval is one draw's value. Where the draws form two clusters, it
    # can jump from one to the other, so in a long run no useful margin holds.
    LEFT_OUT: Margin(0, absolute=math.inf),
}
LEFT_OUT_NOTE = (
    "Where the ellipsoid method takes many steps, the ends of a median's interval are not "
    "compared, because rounding alone can make them jump."
)


class Cell(NamedTuple):
    """A cell holds one number of this run, and the stored number in the same place."""

    row: str
    column: str
    method: str  # a key of MARGINS
    ours: float
    stored: float
    margin: float

    @property
    def difference(self) -> float:
        """Return the distance between the numbers, which is infinite if only one is empty."""
        if math.isnan(self.ours) and math.isnan(self.stored):
            return 0.0
        if math.isnan(self.ours) or math.isnan(self.stored):
            return math.inf
        if self.ours == self.stored:  # two infinities cannot be subtracted
            return 0.0
        return abs(self.ours - self.stored)

    @property
    def relative(self) -> float:
        """Return the difference over the larger number, or 0 if it is only rounding."""
        if self.difference <= ROUNDING:
            return 0.0
        if self.difference == math.inf:
            return math.inf
        return self.difference / max(abs(self.ours), abs(self.stored))


def compare(result: Aggregate, stored: str) -> tuple[list[Cell], list[str]]:
    """Compare a study with the text of a CSV file.

    Return the cells that were compared, and a sentence for each fault.
    """
    cells, faults = compare_tables(result.plan, to_csv(table_of(result)), stored)
    return [cell for cell in cells if cell.method != LEFT_OUT], faults


def compare_tables(plan: StudyPlan, ours: str, stored: str) -> tuple[list[Cell], list[str]]:
    """Compare two CSV texts of one study. The cells returned include those that are left out."""
    our_columns, our_rows = read_rows(ours)
    stored_columns, stored_rows = read_rows(stored, _key_columns(our_columns))
    faults = _list_missing("column", our_columns, stored_columns)
    faults += _list_missing("row", list(our_rows), list(stored_rows))

    shared_columns = [column for column in our_columns if column in stored_columns]
    allocators = _index_allocators(plan)
    cells = []
    for name, row in our_rows.items():
        if name not in stored_rows:
            continue
        allocator_and_users = allocators.get(_place_of(row, plan))
        for column in filter(RESULT.fullmatch, shared_columns):
            method = EXACT
            if allocator_and_users:
                method = _choose_margin(column, *allocator_and_users)
            cell = Cell(
                row=name,
                column=column,
                method=method,
                ours=_parse_number(row[column]),
                stored=_parse_number(stored_rows[name][column]),
                margin=_margin_width(method, column, row),
            )
            cells.append(cell)

    worst_first = sorted(cells, key=lambda cell: -cell.relative)
    faults += [_describe_fault(cell) for cell in worst_first if cell.difference > cell.margin]
    return cells, faults


def read_rows(text: str, keys: list[str] | None = None) -> tuple[list[str], Rows]:
    """Return a table's columns other than times, and its rows, named by the columns `keys`."""
    try:
        header, *lines = filter(None, csv.reader(text.removeprefix("\ufeff").splitlines()))
    except (csv.Error, ValueError):
        header = []
        lines = []
    is_ragged = any(len(line) != len(set(header)) for line in lines)
    if "allocator" not in header or is_ragged:
        raise UserError("it is not a study's table, with commas between its cells. Restore it.")

    columns = [column for column in header if "time" not in column]
    keys = keys or _key_columns(columns)
    rows: Rows = {}
    for line in lines:
        row = dict(zip(header, line, strict=True))
        name = ", ".join(f"{key} = {_normalize(row[key])}" for key in keys if row.get(key))
        while name in rows:
            name += ", again"
        rows[name] = row
    return columns, rows


def _key_columns(columns: list[str]) -> list[str]:
    """Return the columns that identify a row, which are those that hold no result."""
    return [column for column in columns if not RESULT.fullmatch(column)]


def _list_missing(kind: str, ours: list[str], stored: list[str]) -> list[str]:
    """Write a sentence for each row or column (the `kind`) that only one of the tables has."""
    faults = [f"The stored table lacks the {kind} {name}." for name in ours if name not in stored]
    faults += [f"This run lacks the {kind} {name}." for name in stored if name not in ours]
    return faults


def _index_allocators(plan: StudyPlan) -> dict[tuple[str, ...], tuple[Allocator, int]]:
    """Return the allocator and the number of users at each place that `_place_of` can give."""
    allocators = {}
    for sweep_point, curve, allocator in plan.marks():
        swept_values = [_normalize(str(value)) for value in sweep_point.values]
        allocators[*swept_values, curve.name] = (allocator, sweep_point.point.users)
    return allocators


def _place_of(row: Row, plan: StudyPlan) -> tuple[str, ...]:
    """Return the row's swept values, followed by its curve's name."""
    swept_values = [_normalize(row.get(key, "")) for key in plan.swept]
    return (*swept_values, row.get("entry") or row["allocator"])


def _choose_margin(column: str, allocator: Allocator, users: int) -> str:
    """Choose the key of MARGINS for one column of this allocator's row."""
    if "optimum" in column:
        return EXACT

    # A ratio of work counts both methods, so it takes the wider of their margins.
    counts_ellipsoid = allocator.use == ELLIPSOID or column.startswith("work_ratio")
    search = allocator.search
    if counts_ellipsoid:
        is_short = users <= 2 and (search.relative or search.tolerance >= 1e-3)
        if not is_short:
            return _choose_long_run_margin(column)
    if allocator.use == ALGORITHM_1 and _is_sensitive(allocator):
        return SENSITIVE
    if counts_ellipsoid:
        return SHORT_RUNS
    if allocator.use == ALGORITHM_1:
        return STEADY
    return EXACT


def _choose_long_run_margin(column: str) -> str:
    """Choose the key of MARGINS for a column, where the ellipsoid method takes many steps."""
    if MEDIAN_END.fullmatch(column):
        return LEFT_OUT
    if column.startswith("median_"):
        return LONG_RUN_MEDIANS
    return LONG_RUNS


def _is_sensitive(allocator: Allocator) -> bool:
    """Tell whether this is one of the two variations of Algorithm 1 that rounding moves most."""
    search = allocator.search
    starts_from_bound = search.first_r_max_bps_hz == 0 and not search.relative
    return bool(search.fresh_start or starts_from_bound)


def _margin_width(method: str, column: str, row: Row) -> float:
    """Compute a margin from this run's row, so that no change to a stored number can widen it."""
    margin = MARGINS[method]
    size = abs(_parse_number(row[column]))
    widths = [margin.relative * size, margin.intervals * _half_width(column, row)]
    if column.startswith("median_") and method != EXACT:
        widths.append(MEDIAN_MARGIN * size)
    return max([margin.absolute, *filter(math.isfinite, widths)])


def _half_width(column: str, row: Row) -> float:
    """Return half the width of the 95% interval that a column belongs to, or NaN without one."""
    statistic = re.sub("_(ci95|low|high)$", "", column)
    if f"{statistic}_ci95" in row:
        return _parse_number(row[f"{statistic}_ci95"])
    low = _parse_number(row.get(f"{statistic}_low", ""))
    high = _parse_number(row.get(f"{statistic}_high", ""))
    return (high - low) / 2


def _describe_fault(cell: Cell) -> str:
    return (
        f"{cell.row}: {cell.column} is {_format_number(cell.ours)}, and the stored value is "
        f"{_format_number(cell.stored)}. The margin is {cell.margin:.2g}."
    )


def _parse_number(text: str) -> float:
    """Read an empty cell as NaN, and other text as −∞, which equals no result of ours."""
    try:
        return float(text or "nan")
    except ValueError:
        return -math.inf


def _format_number(value: float) -> str:
    if math.isnan(value):
        return "empty"
    if value == -math.inf:
        return "no number"
    return f"{value:.10g}"


def _normalize(text: str) -> str:
    """Undo a spreadsheet's habits: it may write 5.0 as 5, and True as TRUE."""
    number = _parse_number(text)
    if math.isfinite(number):
        return f"{number:.12g}"
    if text.lower() in ("true", "false"):
        return text.capitalize()
    return text
