"""Reading NumPy, MATLAB and Parquet files. Sizes are checked first, and nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Sequence
from typing import IO

import numpy as np

from wpcn.errors import UserError, suggest
from wpcn.files.channels.grid import check_size, place

MATLAB_NUMBERS = ("double", "single", "int", "uint")


def read_npy(file: IO[bytes]) -> np.ndarray:
    version = np.lib.format.read_magic(file)
    first = version == (1, 0)
    header = np.lib.format.read_array_header_1_0 if first else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(file)
    if dtype.kind not in "fiuc":
        raise UserError(
            f"its array holds {dtype}, not numbers, and wpcn never unpickles. "
            "Save numpy.asarray(values, float)."
        )
    _check_shape(shape)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def read_npz(data: bytes, variable: str | None) -> np.ndarray:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise UserError("it is a workbook or another archive, not .npz. Save it as CSV.")
        with archive.open(f"{_choose(names, variable)}.npy") as file:
            return read_npy(file)


def read_mat(data: bytes, variable: str | None) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    listed = whosmat(io.BytesIO(data))
    shapes = {name: shape for name, shape, kind in listed if kind.startswith(MATLAB_NUMBERS)}
    if not shapes or any(name == variable and name not in shapes for name, _, _ in listed):
        raise UserError(
            f"{variable or 'its content'} is not a full numeric matrix. "
            "In MATLAB, put the channels into one, H, and save('channels.mat', 'H', '-v7')."
        )
    name = _choose(list(shapes), variable)
    _check_shape(shapes[name])
    return loadmat(io.BytesIO(data), variable_names=[name])[name]


def read_parquet(data: bytes) -> np.ndarray:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    fields = [field for field in file.schema_arrow if field.name not in index]
    for column, field in enumerate(fields, start=1):
        if not (pa.types.is_floating(field.type) or pa.types.is_integer(field.type)):
            raise UserError(
                f"{place(1, column)}: {field.name!r} holds {field.type}, not numbers. "
                "Save only the users' columns."
            )
    _check_shape((file.metadata.num_rows, len(fields)))
    table = file.read([field.name for field in fields])
    return np.column_stack([column.to_numpy() for column in table.columns])  # a null becomes NaN


def _choose(names: Sequence[str], variable: str | None) -> str:
    if variable is None and len(names) > 1:
        raise UserError(f"it holds several arrays: {', '.join(names)}. Choose one with --variable.")
    if variable is not None and variable not in names:
        raise UserError(f"it holds no array {variable!r}. {suggest(variable, names)}")
    return variable or names[0]


def _check_shape(shape: Sequence[int]) -> None:
    if len(shape) not in (1, 2) or not math.prod(shape):
        raise UserError(
            f"its array has shape {tuple(shape)}. Save one realization a row, one user a column."
        )
    check_size(math.prod(shape[:-1]), shape[-1])
