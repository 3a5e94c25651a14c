"""Small matrices on vector lanes: `matrix[i, j]` holds that entry for WIDTH realizations.

An entry is Lanes or Complex. `conj`, `real` and `add_product` take both, so that one source serves
real and complex matrices.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    make_attribute_wrapper,
    models,
    register_model,
    type_callable,
)

from wpcn.numerics.blocks import BLOCK, aligned_block, row_address
from wpcn.numerics.jit import allocating
from wpcn.numerics.lanes import LANES, MASK, Lanes, Mask, call_llvm

Complex: TypeAlias = Any  # two Lanes: the real parts, and the imaginary ones
Matrix: TypeAlias = Any

_mul_add = call_llvm("llvm.fmuladd")


class _Complex(types.Type):
    llvm = ir.LiteralStructType([LANES.llvm] * 2)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other in (LANES, types.float64) else None


class _Matrix(types.Type):
    """A Block, read row by row. Its layout is NumPy's, so `load` and `store` work on `.block`."""

    def __init__(self, entry: Any) -> None:
        self.entry = entry
        super().__init__(f"Matrix({entry})")


_COMPLEX = _Complex(f"complex {LANES}")
register_model(_Complex)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))
_MEMBERS = [("block", BLOCK), ("rows", types.intp), ("columns", types.intp)]
register_model(_Matrix)(lambda manager, kind: models.StructModel(manager, kind, _MEMBERS))
for _name, _ in _MEMBERS:
    make_attribute_wrapper(_Matrix, _name, _name)


def _view(entry: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        context.nrt.incref(builder, BLOCK, values[0])
        return cgutils.make_anonymous_struct(builder, values)

    signature = _Matrix(entry)(BLOCK, types.intp, types.intp)
    return intrinsic(lambda context, block, rows, columns: (signature, emit))


_as_real, _as_complex = _view(LANES), _view(_COMPLEX)


@allocating
def real_matrix(rows: int, columns: int) -> Matrix:
    return _as_real(aligned_block(rows * columns), rows, columns)


@allocating
def complex_matrix(rows: int, columns: int) -> Matrix:
    return _as_complex(aligned_block(2 * rows * columns), rows, columns)


def _addresses(context: Any, builder: Any, kind: _Matrix, matrix: Any, index: Any) -> list[Any]:
    block, _, columns = cgutils.unpack_tuple(builder, matrix, 3)
    i, j = cgutils.unpack_tuple(builder, index, 2)
    parts = 2 if kind.entry == _COMPLEX else 1
    row = builder.mul(builder.add(builder.mul(i, columns), j), i.type(parts))
    first = row_address(context, builder, block, row)
    return [builder.gep(first, [i.type(part)]) for part in range(parts)]


type_callable(operator.getitem)(
    lambda _: lambda matrix, index: matrix.entry if isinstance(matrix, _Matrix) else None
)
type_callable(operator.setitem)(
    lambda _: lambda matrix, index, value: types.none if isinstance(matrix, _Matrix) else None
)


@lower_builtin(operator.getitem, _Matrix, types.BaseTuple)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    addresses = _addresses(context, builder, signature.args[0], *values)
    return _join(builder, *(builder.load(address, align=8) for address in addresses))


@lower_builtin(operator.setitem, _Matrix, types.BaseTuple, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    parts = _parts(builder, context.cast(builder, values[2], signature.args[2], kind.entry))
    for part, address in zip(parts, _addresses(context, builder, kind, *values[:2]), strict=True):
        builder.store(part, address, align=8)
    return context.get_dummy_value()


def _parts(builder: Any, value: Any) -> list[Any]:
    return cgutils.unpack_tuple(builder, value, 2) if value.type == _COMPLEX.llvm else [value]


def _join(builder: Any, *parts: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, parts) if len(parts) == 2 else parts[0]


@lower_cast(types.Float, _Complex)
@lower_cast(LANES, _Complex)
def _widen(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return _join(builder, context.cast(builder, value, source, LANES), LANES.llvm(None))


def _operator(function: Any, right: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba Complex + Complex, or Complex · Lanes: each acts on the two parts alike."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a = _parts(builder, values[0])
        b = _parts(builder, context.cast(builder, values[1], signature.args[1], right))
        return _join(builder, emit(builder, a[0], b[0]), emit(builder, a[1], b[-1]))

    operands = {right, LANES, types.float64}
    type_callable(function)(
        lambda _: lambda a, b: _COMPLEX if a == _COMPLEX and b in operands else None
    )
    for operand in operands:
        lower_builtin(function, _COMPLEX, operand)(lower)


_operator(operator.add, _COMPLEX, ir.IRBuilder.fadd)
_operator(operator.sub, _COMPLEX, ir.IRBuilder.fsub)
_operator(operator.mul, LANES, ir.IRBuilder.fmul)


def _on_parts(signature: Any, emit: Callable[..., list[Any]]) -> tuple[Any, Any]:
    """An intrinsic whose code maps its arguments' parts to its result's."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _join(builder, *emit(builder, *(_parts(builder, value) for value in values)))

    return signature, lower


@intrinsic
def real(context: Any, x: Complex) -> Lanes:
    return _on_parts(LANES(x), lambda builder, x: x[:1])


@intrinsic
def imag(context: Any, x: Complex) -> Lanes:
    return _on_parts(LANES(_COMPLEX), lambda builder, x: x[1:])


@intrinsic
def conj(context: Any, x: Complex) -> Complex:
    return _on_parts(x(x), lambda builder, x: [x[0], *map(builder.fneg, x[1:])])


@intrinsic
def negative(context: Any, x: Complex) -> Complex:
    return _on_parts(x(x), lambda builder, x: list(map(builder.fneg, x)))


@intrinsic
def choose(context: Any, mask: Mask, a: Complex, b: Complex) -> Complex:
    """`where`, for Complex."""
    return _on_parts(
        _COMPLEX(MASK, _COMPLEX, _COMPLEX),
        lambda builder, mask, a, b: [builder.select(*mask, a[n], b[n]) for n in (0, 1)],
    )


@intrinsic
def add_product(context: Any, total: Complex, a: Complex, b: Complex) -> Complex:
    """total + a·conj(b)."""

    def emit(builder: Any, total: Any, a: Any, b: Any) -> list[Any]:
        parts = [_mul_add(builder, x, b[0], old) for x, old in zip(a, total, strict=True)]
        if len(b) == 1:
            return parts
        turned = a[1], builder.fneg(a[0])
        return [_mul_add(builder, x, b[1], old) for x, old in zip(turned, parts, strict=True)]

    return _on_parts(a(a, a, b), emit)


@intrinsic
def add_dot(context: Any, total: Lanes, a: Complex, b: Complex) -> Lanes:
    """total + Re(a·conj(b))."""

    def emit(builder: Any, total: Any, a: Any, b: Any) -> list[Any]:
        for x, y in zip(a, b, strict=True):
            total = [_mul_add(builder, x, y, *total)]
        return total

    return _on_parts(LANES(LANES, a, b), emit)
