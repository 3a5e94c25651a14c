"""Blocks: WIDTH realizations side by side. `block[i]` is user i's Lanes."""

import operator
from typing import Any, TypeAlias

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_builtin,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from wpcn.numerics.jit import MATRIX, Floats, allocating, inline
from wpcn.numerics.lanes import LANES, WIDTH

Block: TypeAlias = Any  # code that only indexes a block also takes a plain vector


class _Block(types.Type):
    """Numba's type of a (rows, WIDTH) array, `cells`, whose rows are read and written as Lanes."""


BLOCK = _Block(f"Block{WIDTH}")
register_model(_Block)(lambda manager, kind: models.StructModel(manager, kind, [("cells", MATRIX)]))
make_attribute_wrapper(_Block, "cells", "cells")
type_callable(operator.getitem)(lambda _: lambda block, i: LANES if block == BLOCK else None)
type_callable(operator.setitem)(
    lambda _: lambda block, i, value: types.none if block == BLOCK else None
)


def row_address(context: Any, builder: Any, block: Any, row: Any) -> Any:
    cells = context.make_array(MATRIX)(context, builder, builder.extract_value(block, 0))
    first = builder.gep(cells.data, [builder.mul(row, row.type(WIDTH))])
    return builder.bitcast(first, LANES.llvm.as_pointer())


@lower_builtin(operator.getitem, _Block, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(row_address(context, builder, *values), align=8)


@lower_builtin(operator.setitem, _Block, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[2], signature.args[2], LANES)
    builder.store(value, row_address(context, builder, *values[:2]), align=8)
    return context.get_dummy_value()


@intrinsic
def _as_block(context: Any, cells: Any) -> Block:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, MATRIX, values[0])
        return cgutils.make_anonymous_struct(builder, values)

    return BLOCK(MATRIX), emit


@allocating
def new_block(rows: int) -> Block:
    return _as_block(np.empty((rows, WIDTH)))


@allocating
def aligned_block(rows: int) -> Block:
    """It starts at a cache line, so no vector load straddles two. That pays only for matrices."""
    cells = np.empty(rows * WIDTH + 8)
    first = -np.intp(cells.ctypes.data) % 64 // 8
    return _as_block(cells[first : first + rows * WIDTH].reshape(rows, WIDTH))


@inline
def load(block: Block, matrix: Floats, start: int) -> None:
    """Fill the lanes from the rows of `matrix` at `start`. Past its end, the last row repeats."""
    cells, last = block.cells, len(matrix) - 1
    for i in range(matrix.shape[1]):
        for lane in range(WIDTH):  # unsigned indices spare Numba's check for negative ones
            cells[i, lane] = matrix[np.uintp(min(start + lane, last)), i]


@inline
def store(block: Block, matrix: Floats, start: int) -> None:
    """The reverse of `load`. The lanes past the end are copies of the last row's."""
    cells, last = block.cells, len(matrix) - 1
    for i in range(matrix.shape[1]):
        for lane in range(WIDTH):
            matrix[np.uintp(min(start + lane, last)), i] = cells[i, lane]


@inline
def store_row(block: Block, i: int, vector: Any, start: int) -> None:
    """Write `block[i]` into a vector that has one entry for each realization."""
    cells = block.cells
    for lane in range(min(WIDTH, len(vector) - start)):
        vector[start + lane] = cells[i, lane]
