"""Vector lanes for Numba: one value holds the same quantity for WIDTH realizations.

Kernels written with these read like scalar code and are vector instructions by construction, on
any CPU that LLVM knows. No lane ever reads another, so a realization's bits do not depend on its
neighbours. Every operation also takes plain floats, so one source serves both widths.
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
    models,
    register_model,
    type_callable,
)

from wpcn.numerics.jit import inline

WIDTH = 16  # several registers wide, so that independent instructions hide each other's latency

# For the reader. These types exist only inside compiled code.
Lanes: TypeAlias = Any  # WIDTH floats, or one
Mask: TypeAlias = Any  # WIDTH truth values, or one


class _Vector(types.Type):
    """Numba's type of Lanes and Mask. A scalar converts to it by filling every lane."""

    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar, self.llvm = scalar, ir.VectorType(element, WIDTH)
        super().__init__(f"{scalar}x{WIDTH}")

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, type(self.scalar)) else None


LANES = _Vector(types.float64, ir.DoubleType())
MASK = _Vector(types.boolean, ir.IntType(1))

register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.llvm))


@lower_cast(types.Float, _Vector)
@lower_cast(types.Boolean, _Vector)
def _fill(context: Any, builder: Any, source: Any, target: _Vector, value: Any) -> Any:
    value = context.cast(builder, value, source, target.scalar)
    first = builder.insert_element(target.llvm(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operator(function: Any, operand: _Vector, result: _Vector, emit: Callable[..., Any]) -> None:
    """Teach Numba a binary operator on vectors, with a scalar allowed on either side."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, *pair, operand) for pair in pairs))

    def infer(a: Any, b: Any) -> Any:
        known = all(isinstance(kind, _Vector | types.Number | types.Boolean) for kind in (a, b))
        return result if known and operand in (a, b) else None

    type_callable(function)(lambda _: infer)
    scalar = type(operand.scalar)
    for pair in (operand, operand), (operand, scalar), (scalar, operand):
        lower_builtin(function, *pair)(lower)


for _name, _emit in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operator(getattr(operator, _name), LANES, LANES, getattr(ir.IRBuilder, _emit))
    _operator(getattr(operator, f"i{_name}"), LANES, LANES, getattr(ir.IRBuilder, _emit))
_operator(operator.lt, LANES, MASK, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_operator(operator.gt, LANES, MASK, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_operator(operator.eq, LANES, MASK, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_operator(operator.and_, MASK, MASK, ir.IRBuilder.and_)
_operator(operator.or_, MASK, MASK, ir.IRBuilder.or_)


def _elementwise(emit: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
    """Signature and code of an intrinsic that gives Lanes if any argument is a vector."""
    wide = any(isinstance(kind, _Vector) for kind in arguments)
    number, flag = (LANES, MASK) if wide else (types.float64, types.boolean)
    kinds = [flag if kind in (MASK, types.boolean) else number for kind in arguments]
    return number(*kinds), lambda context, builder, signature, values: emit(builder, *values)


def call_llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{WIDTH}f64" if isinstance(kind, ir.VectorType) else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"{name}.{suffix}")
        return builder.call(function, values)

    return emit


def _bits(builder: Any, value: Any, *steps: tuple[Callable[..., Any], int]) -> Any:
    """Apply integer instructions, each with a constant, to the bits of a float."""
    wide = isinstance(value.type, ir.VectorType)
    kind = ir.VectorType(ir.IntType(64), WIDTH) if wide else ir.IntType(64)
    bits = builder.bitcast(value, kind)
    for instruction, constant in steps:
        bits = instruction(builder, bits, kind([constant] * WIDTH if wide else constant))
    return builder.bitcast(bits, value.type)


@intrinsic
def spread(context: Any, x: float) -> Lanes:
    """x in every lane. A function that gets a plain float first is compiled for that as well."""
    return LANES(LANES), lambda context, builder, signature, values: values[0]


@intrinsic
def where(context: Any, mask: Mask, a: Lanes, b: Lanes) -> Lanes:
    return _elementwise(ir.IRBuilder.select, mask, a, b)


@intrinsic
def mul_add(context: Any, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a·b + c, in one instruction where the CPU has it."""
    return _elementwise(call_llvm("llvm.fmuladd"), a, b, c)


@intrinsic
def fused(context: Any, a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a·b + c, rounded once on every CPU."""
    return _elementwise(call_llvm("llvm.fma"), a, b, c)


@intrinsic
def sqrt(context: Any, x: Lanes) -> Lanes:
    return _elementwise(call_llvm("llvm.sqrt"), x)


@intrinsic
def magnitude(context: Any, x: Lanes) -> Lanes:
    return _elementwise(call_llvm("llvm.fabs"), x)


@intrinsic
def to_exponent(context: Any, x: Lanes) -> Lanes:
    """For x = 2⁵² + n: the power of two whose exponent field is n."""
    return _elementwise(lambda builder, x: _bits(builder, x, (ir.IRBuilder.shl, 52)), x)


@intrinsic
def from_exponent(context: Any, x: Lanes) -> Lanes:
    """2⁵² + n, where n is the exponent field of a positive x."""
    steps = (ir.IRBuilder.lshr, 52), (ir.IRBuilder.or_, 1075 << 52)
    return _elementwise(lambda builder, x: _bits(builder, x, *steps), x)


@intrinsic
def unless(context: Any, mask: Mask, exception: Mask) -> Mask:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(values[0], builder.not_(values[1]))

    return MASK(MASK, MASK), emit


@intrinsic
def any_lane(context: Any, mask: Mask) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH if mask == MASK else 1)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), emit


@inline
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inline
def larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)
