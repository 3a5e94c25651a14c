"""The cached files: Parquet, with checksums, a format version and their own name inside."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from wpcn.errors import UserError
from wpcn.files.atomic import atomic_write

FORMAT_VERSION = 1


def write(path: str, table: pa.Table, **facts: Any) -> None:
    header = {"format_version": FORMAT_VERSION, "name": _name(path), **facts}
    with atomic_write(path) as file:
        pq.write_table(
            table.replace_schema_metadata({"wpcn": json.dumps(header)}),
            file,
            use_dictionary=["allocator", "metric"],  # random floats never repeat
            row_group_size=2**16,
            write_page_checksum=True,
        )


def read(path: str) -> tuple[pa.Table, dict[str, Any]]:
    """The table, and the facts that were written with it."""
    with checked(path) as (file, facts):
        return file.read(use_threads=False), facts


@contextmanager
def checked(path: str) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    """Open a cached file, if it is whole and is the one that was written under this name."""
    cure = "Delete it and run the same command again."
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            facts = json.loads((file.schema_arrow.metadata or {}).get(b"wpcn", "{}"))
            version = facts.get("format_version", FORMAT_VERSION)
            if version != FORMAT_VERSION:
                raise UserError(
                    f"{path} has format version {version}, and this wpcn reads {FORMAT_VERSION}. "
                    f"Upgrade wpcn, or: {cure}"
                )
            if facts.get("name") != _name(path):
                raise UserError(f"{path} is not the file that wpcn wrote there. {cure}")
            yield file, facts
    except (OSError, pa.ArrowException, json.JSONDecodeError):
        raise UserError(f"{path} is truncated, damaged or not Parquet. {cure}") from None


def from_arrays(arrays: Mapping[str, np.ndarray]) -> pa.Table:
    """A matrix becomes one column, with a list in each row."""
    return pa.table(
        {
            name: pa.FixedSizeListArray.from_arrays(a.ravel(), a.shape[1]) if a.ndim == 2 else a
            for name, a in arrays.items()
        }
    )


def read_matrices(path: str) -> dict[str, np.ndarray]:
    table, _ = read(path)
    return {
        name: table[name].combine_chunks().flatten().to_numpy().reshape(len(table), -1)
        for name in table.column_names
    }


def _name(path: str) -> str:
    return "/".join(Path(path).parts[-2:])  # the folder is the key of all that the file depends on
