"""Short vectors of float32, for the compiled loops that Numba cannot vectorise by itself.

A vector is loaded from a pointer or a C-ordered array, at a position in its flattened form, and
nothing checks that position. It takes `+`, `-`, `*` and `/` with another of its width, or with a
number on the right. LLVM fits it to whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

#: A vector, as the loops' annotations name it.
Lanes: TypeAlias = Any

_FLOAT = ir.FloatType()
_INT = ir.IntType(32)
_LONG = ir.IntType(64)


class LanesType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"lanes{width}")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(_FLOAT, lanes.width))


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(order))(order))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    """Return a vector as it is, and a number repeated in every lane."""
    if isinstance(kind, LanesType):
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.VectorType(_FLOAT, width)(ir.Undefined), number, _INT(0))
    return _shuffled(builder, first, first, [0] * width)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, pointee: Any) -> Any:
    is_bare = isinstance(kind, types.CPointer)
    data = array if is_bare else context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), pointee.as_pointer())


def _is_flat(array: Any) -> bool:
    return array.dtype == types.float32 and (
        isinstance(array, types.CPointer) or array.layout == "C"
    )


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: left if isinstance(left, LanesType) else None

    @lower_builtin(operation, LanesType, LanesType)
    @lower_builtin(operation, LanesType, types.Number)
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = signature.return_type.width
        right = _as_lanes(context, builder, arguments[1], signature.args[1], width)
        return getattr(builder, instruction)(arguments[0], right, flags=["contract"])


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@intrinsic(prefer_literal=True)
def zeros(_: Any, width: Any) -> Any:
    """Return a vector of zeros. `width` is a constant, here and in `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return ir.VectorType(_FLOAT, width.literal_value)(None)

    return LanesType(width.literal_value)(width), emit


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, at: Any, width: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(_FLOAT, width.literal_value)
        return builder.load(
            _pointer(context, builder, array, arguments[0], arguments[1], vector), align=4
        )

    result = LanesType(width.literal_value)
    return (result(array, types.intp, width), emit) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _pointer(context, builder, array, arguments[0], arguments[1], arguments[2].type)
        builder.store(arguments[2], pointer, align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, lanes), emit) if _is_flat(array) else None


@intrinsic
def load_eight_points(_: Any, points: Any, rows: Any, at: Any) -> Any:
    """Return the x and the y of `points[rows[at : at + 8]]`, where `points` has two columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # A point is read as one 64-bit value, which halves the loads.
        pairs = _pointer(context, builder, points, arguments[0], _LONG(0), ir.DoubleType())
        numbers = context.make_array(rows)(context, builder, arguments[1]).data
        halves = []
        # In this order, parting x from y moves nothing between the halves of a register.
        for ranks in ([0, 1, 4, 5], [2, 3, 6, 7]):
            half = ir.VectorType(ir.DoubleType(), 4)(ir.Undefined)
            for lane, rank in enumerate(ranks):
                row = builder.load(builder.gep(numbers, [builder.add(arguments[2], _LONG(rank))]))
                pair = builder.load(builder.gep(pairs, [row]), align=4)
                half = builder.insert_element(half, pair, _INT(lane))
            halves.append(builder.bitcast(half, ir.VectorType(_FLOAT, 8)))
        xs = [0, 2, 8, 10, 4, 6, 12, 14]
        axes = [
            _shuffled(builder, halves[0], halves[1], [x + axis for x in xs]) for axis in range(2)
        ]
        return context.make_tuple(builder, signature.return_type, axes)

    result = types.UniTuple(LanesType(8), 2)
    return (result(points, rows, types.intp), emit) if _is_flat(points) else None


@intrinsic
def lane(_: Any, lanes: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float32(lanes, types.intp), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """Return the sum of the lanes, whose number is a power of two."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        while (half := sums.type.count // 2) > 0:
            low, high = (list(range(first, first + half)) for first in (0, half))
            sums = builder.fadd(*(_shuffled(builder, sums, sums, part) for part in (low, high)))
        return builder.extract_element(sums, _INT(0))

    return types.float32(lanes), emit


@intrinsic
def under(_: Any, lanes: Any, bound: Any) -> Any:
    """Return a number whose bit i is set if lane i is under `bound`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bounds = _as_lanes(context, builder, arguments[1], bound, lanes.width)
        bits = builder.fcmp_ordered("<", arguments[0], bounds)
        return builder.zext(builder.bitcast(bits, ir.IntType(lanes.width)), _LONG)

    return types.int64(lanes, bound), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set. Some bit must be."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), emit


@intrinsic
def count_bits(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit
