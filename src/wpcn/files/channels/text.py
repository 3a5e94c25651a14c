"""Reading delimited text."""

import csv
from array import array
from collections.abc import Callable
from itertools import islice

import numpy as np

from wpcn.errors import UserError
from wpcn.files.channels.cells import HOLE, is_number, lines, parse, split
from wpcn.files.channels.grid import Grid, Note, check_size, place
from wpcn.files.channels.layout import Hints, Layout, find_layout

SAMPLE_LINES, SAMPLE_BYTES = 100, 2**17


def read_text(
    data: bytes, hints: Hints, amplitudes: bool, note: Note, progress: Callable[[float], None]
) -> Grid:
    """Complex `amplitudes` come back as their magnitudes."""
    try:
        layout = find_layout(_sample(data), hints, note)
        return _read_rows(data, layout, bool(hints.decimal), amplitudes, progress)
    except csv.Error as error:
        raise UserError(f"it is not delimited text ({error}). Save it again as CSV.") from None


def _sample(data: bytes) -> list[tuple[int, str]]:
    sample, size = [], 0
    for number, line, _ in islice(lines(data), SAMPLE_LINES):
        check_size(
            1, max(line.count(mark) for mark in "\t;|") or line.count(",") or len(line.split()) - 1
        )
        sample.append((number, line))
        size += len(line)
        if size > SAMPLE_BYTES and len(sample) > 4:
            break
    return sample


def _read_rows(
    data: bytes, layout: Layout, sure: bool, amplitudes: bool, progress: Callable[[float], None]
) -> Grid:
    values, numbers = array("d"), array("q")
    first, width = layout.users.start, layout.users.stop
    newlines = max(data.count(b"\n"), data.count(b"\r"))
    check_size(min(newlines, len(data) // (2 * width)) - SAMPLE_LINES, width - first)
    for number, line, done in lines(data):
        if number < layout.first_line:
            continue
        cells = split(line, layout.delimiter)
        if len(cells) < width or any(cells[width:]):
            raise UserError(
                f"{place(number, min(len(cells), width) + 1)}: this row has {len(cells)} columns, "
                f"and others have {width}. Give every user a value, or pass --delimiter."
            )
        cells = cells[first:width]
        try:
            if "_" in line or (layout.decimal == "," and "." in line):
                raise ValueError
            row = [float(cell.replace(layout.decimal, ".")) for cell in cells]
        except ValueError:
            row = [
                _parse_with_care(cell, place(number, column), layout.decimal, sure, amplitudes)
                for column, cell in enumerate(cells, start=first + 1)
            ]
        values.extend(row)
        numbers.append(number)
        if len(numbers) % 4096 == 0:
            progress(done)
    return Grid(np.frombuffer(values).reshape(len(numbers), -1), numbers, first + 1)


def _parse_with_care(cell: str, where: str, decimal: str, sure: bool, amplitudes: bool) -> float:
    if HOLE.fullmatch(cell):
        return np.nan
    number = parse(cell, decimal, sure)
    if number is None and is_number(cell):
        raise UserError(
            f"{where}: {cell!r} does not fit the decimal mark {decimal!r} of the other numbers. "
            "Correct it, or pass --decimal."
        )
    if number is None:
        raise UserError(
            f"{where}: {cell[:40]!r} is not a number. "
            "Correct it, or pass --header or --index if it is a label."
        )
    if number.imag and not amplitudes:
        raise UserError(f"{where}: {cell} is complex. Pass --quantity amplitude.")
    return abs(number) if number.imag else number.real
