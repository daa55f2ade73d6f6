"""SIMD vectors for compiled kernels, which live in the processor's vector registers.

Numba vectorises only an innermost loop, and ours are too short for that. With these a kernel does
the same arithmetic on many days, states or candidates at once. `+ - * /` work lane by lane, and
spread a plain number over the lanes. A `width` is a constant, or a tuple of that length.
Nothing here checks bounds, and nothing can be called from plain Python.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

INDEX = ir.IntType(32)
FUSED = ("contract",)  # a product and a sum may be one instruction, but sums keep their order


class Lanes(types.Type):  # type: ignore[misc]
    """numba's type for a vector of `width` floats."""

    def __init__(self, width: Any) -> None:
        self.width = int(getattr(width, "literal_value", None) or getattr(width, "count", width))
        self.vector = ir.VectorType(ir.DoubleType(), self.width)
        super().__init__(f"Lanes({self.width})")


register_model(Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def _instruction(definition: Callable[..., Any]) -> Callable[..., Any]:
    """`definition` maps argument types to a signature and a function that emits the code."""
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    order = ir.Constant(ir.VectorType(INDEX, len(places)), list(places))
    return builder.shuffle_vector(vector, vector, order)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(lanes.vector(ir.Undefined), number, INDEX(0))
    return _pick(builder, first, [0] * lanes.width)


def _address(context: Any, builder: Any, signature: Any, args: Any, lanes: Lanes) -> Any:
    array, index = signature.args[:2]
    places = zip(cgutils.unpack_tuple(builder, args[1]), index, strict=True)
    indices = [context.cast(builder, place, kind, types.intp) for place, kind in places]
    view = context.make_array(array)(context, builder, args[0])
    first = cgutils.get_item_pointer(context, builder, array, view, indices)
    return builder.bitcast(first, lanes.vector.as_pointer())


def _addressable(array: Any, index: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C" and array.ndim == len(index))


@_instruction
def load(_: Any, array: Any, index: Any, width: Any) -> Any:
    """The `width` numbers from `array[index]` on."""
    lanes = Lanes(width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, lanes), align=8)

    if not _addressable(array, index):
        return None
    return lanes(array, index, width), emit


@_instruction
def column(_: Any, matrix: Any, index: Any, width: Any) -> Any:
    """`matrix[:, index]`; lanes that are left over repeat the last row."""
    lanes = Lanes(width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(matrix)(context, builder, args[0])
        vector = lanes.vector(None)
        rows = builder.extract_value(view.shape, 0)
        place = args[1]
        last = builder.sub(rows, rows.type(1))
        for lane in range(lanes.width):
            row = builder.select(
                builder.icmp_signed("<", rows.type(lane), rows), rows.type(lane), last
            )
            entry = cgutils.get_item_pointer(context, builder, matrix, view, [row, place])
            vector = builder.insert_element(vector, builder.load(entry), INDEX(lane))
        return vector

    if not _addressable(matrix, (0, 0)):
        return None
    return lanes(matrix, types.intp, width), emit


@_instruction
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the lanes from `array[index]` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args, lanes), align=8)
        return context.get_dummy_value()

    if not _addressable(array, index):
        return None
    return types.none(array, index, lanes), emit


@_instruction
def spread(_: Any, number: Any, width: Any) -> Any:
    """`number` in every lane."""
    lanes = Lanes(width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_lanes(context, builder, args[0], number, lanes)

    return lanes(number, width), emit


@_instruction
def tile(_: Any, lanes: Any, width: Any) -> Any:
    """The lanes over and over, until they fill `width`."""
    tiled = Lanes(width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _pick(builder, args[0], [place % lanes.width for place in range(tiled.width)])

    return tiled(lanes, width), emit


@_instruction
def lane(_: Any, lanes: Any, index: Any) -> Any:
    """The number in one lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(lanes, types.intp), emit


@_instruction
def maximum(_: Any, lanes: Any, other: Any) -> Any:
    """The greater in each lane; a NaN among `lanes` stays."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        second = _as_lanes(context, builder, args[1], other, lanes)
        larger = builder.fcmp_ordered(">", second, args[0], FUSED)
        return builder.select(larger, second, args[0])

    return lanes(lanes, other), emit


@_instruction
def fold(_: Any, lanes: Any, width: Any) -> Any:
    """Add halves until `width` lanes are left. One lane is a plain number: the sum of all."""
    left = Lanes(width)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while vector.type.count > left.width:
            half = vector.type.count // 2
            low = _pick(builder, vector, range(half))
            high = _pick(builder, vector, range(half, 2 * half))
            vector = builder.fadd(low, high, flags=FUSED)
        if left.width > 1:
            return vector
        return builder.extract_element(vector, INDEX(0))

    result = left if left.width > 1 else types.float64
    return result(lanes, width), emit


def _define(name: str, *operations: Any) -> None:
    """Make Python's `operations` on vectors emit the LLVM instruction called `name`."""

    def result(left: Any, right: Any) -> Lanes | None:
        return next((kind for kind in (left, right) if isinstance(kind, Lanes)), None)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        lanes = signature.return_type
        operands = [_as_lanes(context, builder, value, kind, lanes) for value, kind in pairs]
        return getattr(builder, name)(*operands, flags=FUSED)

    for operation in operations:
        type_callable(operation)(lambda _: result)
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(operation, *operands)(emit)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
_define("fdiv", operator.truediv, operator.itruediv)
