"""Where `wpcn solve` puts its results: a terminal, a pipe or a file."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from rich import box
from rich.console import Console
from rich.table import Table

from wpcn.cli.progress import progress
from wpcn.errors import UserError
from wpcn.files.atomic import atomic_write

Columns = dict[str, np.ndarray]
SHOWN_ROWS = 20


def check_output(output: Path | None, source: Path) -> None:
    if output is None:
        return
    if output.suffix.lower() not in (".csv", ".parquet"):
        raise UserError(f"--output {output} must end in .csv or .parquet.")
    with suppress(OSError):
        if output.samefile(source):
            raise UserError(f"--output {output} is the input file. Choose another name.")


def emit(parts: Iterable[Columns], count: int, output: Path | None) -> None:
    tables = _with_progress(parts, count)
    if output:
        with atomic_write(output) as file:
            _write(tables, file, parquet=output.suffix.lower() == ".parquet")
    elif sys.stdout.isatty():
        _show(tables, count)
    else:
        try:
            _write(tables, sys.stdout.buffer, parquet=False)
            sys.stdout.flush()
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
            if not isinstance(error, BrokenPipeError):  # as after `| head`
                raise UserError(f"Cannot write the results: {error}. Free some space.") from None


def _with_progress(parts: Iterable[Columns], count: int) -> Iterator[pa.Table]:
    done = 0
    with progress("Solving") as advance:
        for part in parts:
            yield pa.table(part)
            done += len(part["value"])
            if done < count:
                advance(done / count)


def _write(tables: Iterator[pa.Table], file: BinaryIO, parquet: bool) -> None:
    first = next(tables)
    if parquet:
        writer = pyarrow.parquet.ParquetWriter(file, first.schema)
    else:
        file.write(f"{','.join(first.column_names)}\n".encode())  # Arrow would quote the names
        options = pyarrow.csv.WriteOptions(include_header=False)
        writer = pyarrow.csv.CSVWriter(file, first.schema, write_options=options)
    with writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _show(tables: Iterator[pa.Table], count: int) -> None:
    first = next(tables)
    total = sum(np.sum(table["value"].to_numpy()) for table in chain([first], tables))
    console = Console(markup=False, highlight=False)
    names = [name for name in first.column_names if name != "converged"]
    shown = names[: max((console.width - 6) // 11, 2)]
    table = Table("row", *shown, box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), show_edge=False)
    for column in table.columns:
        column.justify = "right"
    rows = first.slice(0, SHOWN_ROWS).to_pylist()
    for number, row in enumerate(rows, start=1):
        table.add_row(str(number), *(f"{row[n]:{'.0e' if n == 'gap' else '.4g'}}" for n in shown))
    console.print(table)
    console.print(f"Mean value: {total / count:.6g} bps/Hz, over {count} realization(s).")
    if len(rows) < count or len(shown) < len(names):
        console.print(
            f"Shown: {len(rows)} of {count} rows, {len(shown)} of {len(names)} columns. "
            "Use --output or a pipe for all."
        )
