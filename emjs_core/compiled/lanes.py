"""These operations take eight floats at a time, for the short scans where kernels spend their time.

A scan covers about fifty slots, too few for the compiler's own vectoriser to pay off. Explicit
lanes also fix the order of every sum, so results do not depend on the processor. Nothing here
checks bounds: a row that lanes touch needs `WIDTH` spare columns.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_FOR_READING, _TO_KEEP, _DATA = 0, 3, 1


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, arguments: Any) -> Any:
    table = context.make_array(kind)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, kind, table, arguments[1:3])
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _broadcast(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, _INDICES([0] * WIDTH))


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@intrinsic
def read(_: Any, table: Any, row: Any, column: Any) -> Any:
    """Return `table[row, column : column + WIDTH]`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, arguments), align=8)

    return _LANES(table, types.intp, types.intp), build


@intrinsic
def write(_: Any, table: Any, row: Any, column: Any, values: Any) -> Any:
    """Set `table[row, column : column + WIDTH]`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _address(context, builder, table, arguments), align=8)

    return types.void(table, types.intp, types.intp, _LANES), build


@intrinsic
def prefetch(_: Any, table: Any, row: Any, column: Any) -> Any:
    """Start to load `table[row, column]` into the processor's cache. Any position is harmless."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, table, arguments), cgutils.voidptr_t)
        hints = [cgutils.int32_t(each) for each in (_FOR_READING, _TO_KEEP, _DATA)]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return types.void(table, types.intp, types.intp), build


@intrinsic
def repeat(_: Any, value: Any) -> Any:
    """Return `value` in every lane."""
    return _LANES(types.float64), lambda _, builder, __, values: _broadcast(builder, values[0])


@intrinsic
def keep(_: Any, values: Any, count: Any, others: Any) -> Any:
    """Return the first `count` lanes of `values`, and the rest from `others`."""

    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = _broadcast(builder, builder.trunc(arguments[1], ir.IntType(32)))
        kept = builder.icmp_signed("<", _INDICES(list(range(WIDTH))), limit)
        return builder.select(kept, arguments[0], arguments[2])

    return _LANES(_LANES, types.intp, _LANES), build


@intrinsic
def if_less(_: Any, a: Any, b: Any, values: Any, others: Any) -> Any:
    """Return `values` in the lanes where `a < b`, and `others` in the rest."""

    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), build


@intrinsic
def ceiling(_: Any, values: Any) -> Any:
    """Return each lane rounded up."""

    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        name = f"llvm.ceil.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _LANES(_LANES), build


def _lane_by_lane(combine: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, __, values: combine(builder, *values)

    return intrinsic(typer)


def _across_lanes(combine: Callable[..., Any]) -> Any:
    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = arguments[0]
        half = WIDTH // 2
        while half:
            upper = _INDICES([(lane + half) % WIDTH for lane in range(WIDTH)])
            values = combine(builder, values, builder.shuffle_vector(values, values, upper))
            half //= 2
        return builder.extract_element(values, ir.IntType(32)(0))

    return intrinsic(lambda _, values: (types.float64(_LANES), build))


def _define_operator(symbol: Any, instruction: Callable[..., Any]) -> None:
    apply = _lane_by_lane(instruction)

    @overload(symbol, jit_options={"forceinline": True})
    def _(a: Any, b: Any) -> Any:
        def implementation(a: Any, b: Any) -> Any:
            return apply(a, b)

        return implementation if a == b == _LANES else None


minimum = _lane_by_lane(_smaller)
maximum = _lane_by_lane(_larger)
lowest = _across_lanes(_smaller)
highest = _across_lanes(_larger)
total = _across_lanes(ir.IRBuilder.fadd)

_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
