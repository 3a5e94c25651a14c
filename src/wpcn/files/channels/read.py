"""A user's own channels: one realization a row, one user a column."""

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wpcn.errors import UserError
from wpcn.files.channels import arrays
from wpcn.files.channels.grid import MAX_BYTES, Grid, Note, check_size
from wpcn.files.channels.layout import Hints
from wpcn.files.channels.reading import Quantity, Reading
from wpcn.files.channels.text import read_text
from wpcn.model.limits import GAMMA_RANGE
from wpcn.model.link import Gains


class Found(NamedTuple):
    gains: Gains
    description: str  # the variable or sheet, the size, and the columns left out


def what_was_read(path: Path | str, description: str, gamma_min: float, gamma_max: float) -> str:
    low, high = (f"{10 * math.log10(g):.1f}" if g else "-inf" for g in (gamma_min, gamma_max))
    return f"Read {path}: {description}; γ from {low} to {high} dB."


def read_channels(
    path: Path,
    reading: Reading,
    note: Note = lambda _: None,
    progress: Callable[[float], None] = lambda _: None,
) -> Found:
    quantity, variable = reading.quantity, reading.variable
    hints = {key: getattr(reading, key) for key in vars(Hints())}

    def named_note(text: str) -> None:
        note(f"{path}: {text}")

    try:
        data, given = _read_bytes(path), Hints(**hints)
        matrix = _read_binary(data, path.suffix.lower(), variable)
        if matrix is None:
            grid = read_text(data, given, quantity == "amplitude", named_note, progress)
        else:
            if any(hint is not None for hint in hints.values()):
                raise UserError("--header, --index, --delimiter and --decimal are for text only.")
            if matrix.ndim == 1:
                named_note("its array has one axis, and is taken as one realization.")
            grid = Grid(np.atleast_2d(matrix))
            if _counts_rows(grid.values):
                named_note(
                    "column 1 counts the rows, but is taken as a user. If it is none, drop it."
                )
        check_size(*grid.values.shape)
        name = "gamma" if quantity.startswith("gamma") else "downlink"
        count, users = grid.values.shape
        return Found(
            Gains(**{name: _linear(grid, quantity)}), f"{count} realizations of {users} users"
        )
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            if (
                path.stat().st_size <= MAX_BYTES
                and len(data := file.read(MAX_BYTES + 1)) <= MAX_BYTES
            ):
                return data
    except OSError as error:
        raise UserError(f"cannot read it ({error.strerror}). Check the path.") from None
    raise UserError(f"it is larger than the limit of {MAX_BYTES / 1e9:g} GB. Split it.")


def _read_binary(data: bytes, suffix: str, variable: str | None) -> np.ndarray | None:
    """None for text. The content decides the format, not the name."""
    if data.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
        raise UserError(
            "MATLAB 7.3, HDF5 and Octave's own format are not read. "
            "Load it there, then save('channels.mat', 'H', '-v7'), with H your matrix."
        )
    if data.startswith((b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")):
        raise UserError("it is a pickle, and wpcn never unpickles. Save it with numpy.save.")
    try:
        if data.startswith(b"PK\x03\x04"):
            return arrays.read_npz(data, variable)
        if data.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0" in data[:4]):
            return arrays.read_mat(data, variable)
        if variable is not None:
            raise UserError("only .npz and .mat files hold named arrays. Drop --variable.")
        if data.startswith(b"\x93NUMPY"):
            return arrays.read_npy(io.BytesIO(data))
        return arrays.read_parquet(data) if data.startswith(b"PAR1") else None
    except UserError:
        raise
    except Exception as error:  # each library has many ways to report a damaged file
        raise UserError(f"it is truncated or damaged ({error}). Save it again.") from None


def _counts_rows(values: np.ndarray) -> bool:
    steps = np.diff(values[:, 0])
    return len(values) > 2 and values[0, 0] in (0, 1) and bool(np.all(steps == 1))


def _linear(grid: Grid, quantity: Quantity) -> np.ndarray:
    values = grid.values

    def refuse(bad: np.ndarray, message: str) -> None:
        if bad.any():
            row, column = divmod(int(bad.argmax()), bad.shape[1])
            raise UserError(f"{grid.place(row, column)}: {message.format(values[row, column])}")

    missing = "the value is missing. Fill it in, or remove the row."
    if grid.lines:
        refuse(np.isnan(values[:1]), f"{missing} If the row is a header, pass --header.")
    refuse(np.isnan(values), missing)
    if values.dtype.kind == "c" and quantity != "amplitude":
        refuse(values.imag != 0, "{} is complex. Pass --quantity amplitude.")
    with np.errstate(over="ignore"):
        if quantity == "amplitude":
            linear = np.square(values.real, dtype=float) + np.square(values.imag, dtype=float)
        elif quantity == "loss-db":
            linear = 10 ** (values.real.astype(float) / -10)
        elif quantity.endswith("-db"):
            linear = 10 ** (values.real.astype(float) / 10)
        else:
            linear = values.real.astype(float)
            refuse(linear < 0, f"{{}} is negative. If these are dB, pass --quantity {quantity}-db.")
    low, high = GAMMA_RANGE
    outside = (linear != 0) & ((linear < low) | (linear > high))
    refuse(outside, f"{{}} is outside {low:g} to {high:g} in linear units. Check --quantity.")
    return np.ascontiguousarray(linear)
