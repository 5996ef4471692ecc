"""The vector operations of `python_lanes`, and calls through pointers, as LLVM instructions."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from eigenwave.backends.python_lanes import FETCHED_BYTES, LANES

_INT = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        self.count = count
        self.llvm = ir.VectorType(ir.FloatType(), count)
        super().__init__(f"float32x{count}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _VectorType) -> None:
        super().__init__(manager, lanes, lanes.llvm)


def _primitive(definition: Callable[..., Any]) -> Any:
    return intrinsic(prefer_literal=True)(definition)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, to: Any) -> Any:
    """A pointer to `array[start]` as the LLVM vector type `to`. Both ends of the vector are checked
    if bounds checking is on."""
    members = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        for index in (start, builder.add(start, start.type(to.count - 1))):
            cgutils.do_boundscheck(context, builder, index, members.nitems)
    return builder.bitcast(builder.gep(members.data, [start]), to.as_pointer())


def _spread(context: Any, builder: Any, value: Any, value_type: Any, lanes: _VectorType) -> Any:
    """A scalar repeated in every lane. A vector is returned as it is."""
    if isinstance(value_type, _VectorType):
        return value
    scalar = context.cast(builder, value, value_type, types.float32)
    first = builder.insert_element(lanes.llvm(ir.Undefined), scalar, _INT(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT, lanes.count)([0] * lanes.count))


def _lanewise(build: Callable[..., Any]) -> Callable[..., Any]:
    """Code generator that first makes a vector of every scalar argument."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return build(
            builder, *(_spread(context, builder, *p, signature.return_type) for p in pairs)
        )

    return emit


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    declared = ir.FunctionType(result, [arg.type for arg in args])
    name = f"llvm.{name}.v{args[-1].type.count}f32"
    function = cgutils.get_or_insert_function(builder.module, declared, name)
    return builder.call(function, args)


def _arithmetic(function: Any, instruction: str) -> None:
    """Teach numba an operator between two vectors, or a vector and a number."""

    def typer(left: Any, right: Any) -> Any:
        for vector, other in ((left, right), (right, left)):
            if isinstance(vector, _VectorType) and (
                other == vector or isinstance(other, types.Number)
            ):
                return vector
        return None

    type_callable(function)(lambda _: typer)
    emit = _lanewise(lambda b, x, y: getattr(b, instruction)(x, y))
    for pair in (
        (_VectorType, _VectorType),
        (_VectorType, types.Number),
        (types.Number, _VectorType),
    ):
        lower_builtin(function, *pair)(emit)


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")


@_primitive
def zeros(_: Any, count: Any) -> Any:
    """A vector of `count` zeros; `count` is a constant."""
    lanes = _VectorType(count.literal_value)
    return lanes(count), lambda *_: lanes.llvm([0.0] * lanes.count)


def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    address = _address(
        context, builder, signature.args[0], args[0], args[1], signature.return_type.llvm
    )
    return builder.load(address, align=4)


@_primitive
def load(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`."""
    return _VectorType(LANES)(array, types.intp), _load


@_primitive
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector to `array[start:]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(
            args[2], _address(context, builder, array, args[0], args[1], vector.llvm), align=4
        )

    return types.void(array, types.intp, vector), emit


@_primitive
def store_index(_: Any, array: Any, start: Any, vector: Any, base: Any) -> Any:
    """Write whole numbers plus `base[start:]` to `array[start:]`. Both arrays are int32."""
    integers = ir.VectorType(_INT, vector.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        origin = builder.load(_address(context, builder, base, args[3], args[1], integers), align=4)
        index = builder.add(origin, builder.fptosi(args[2], integers))
        builder.store(index, _address(context, builder, array, args[0], args[1], integers), align=4)

    return types.void(array, types.intp, vector, base), emit


@_primitive
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, by halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, count = args[0], vector.count
        while count := count // 2:
            halves = (_picked(builder, value, [*range(k, k + count)]) for k in (0, count))
            value = builder.fadd(*halves)
        return builder.extract_element(value, _INT(0))

    return types.float32(vector), emit


@_primitive
def fused(_: Any, one: Any, other: Any, added: Any) -> Any:
    """`one * other + added` in one instruction. `added` is a vector."""
    return added(one, other, added), _lanewise(lambda b, *x: _call(b, "fmuladd", x[0].type, *x))


@_primitive
def sqrt(_: Any, vector: Any) -> Any:
    """NaN where the lane is negative."""
    return vector(vector), _lanewise(lambda b, x: _call(b, "sqrt", x.type, x))


@_primitive
def floor(_: Any, vector: Any) -> Any:
    return vector(vector), _lanewise(lambda b, x: _call(b, "floor", x.type, x))


@_primitive
def if_above(_: Any, vector: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    """`then` where `vector > limit`, and `otherwise` where it is not, or is NaN."""
    emit = _lanewise(lambda b, x, y, p, q: b.select(b.fcmp_ordered(">", x, y), p, q))
    return vector(vector, limit, then, otherwise), emit


@_primitive
def advance(_: Any, vector: Any) -> Any:
    """Each lane takes the next one's value. The last keeps its own."""
    order = [*range(1, vector.count), vector.count - 1]
    return vector(vector), lambda c, builder, s, args: _picked(builder, args[0], order)


@_primitive
def leading(_: Any, vector: Any, count: Any) -> Any:
    """The first `count` lanes, and then zeros; `count` is a constant."""
    lanes = [k if k < count.literal_value else vector.count for k in range(vector.count)]
    order, nothing = ir.VectorType(_INT, len(lanes))(lanes), vector.llvm([0.0] * len(lanes))
    return vector(vector, count), lambda c, b, s, args: b.shuffle_vector(args[0], nothing, order)


@_primitive
def fetch(_: Any, target: Any, source: Any, start: Any) -> Any:
    """Copy the aligned vector at `source[start]` to the beginning of `target`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        lanes, first = ir.VectorType(context.get_data_type(target.dtype), LANES), args[2].type(0)
        place = _address(context, builder, source, args[1], args[2], lanes)
        vector = builder.load(place, align=FETCHED_BYTES)
        builder.store(vector, _address(context, builder, target, args[0], first, lanes), align=4)

    return types.void(target, source, types.intp), emit


@_primitive
def never_inline(_: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.function.attributes.add("noinline")

    return types.void(), emit


def _picked(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(lanes))(lanes))


@_primitive
def private(_: Any, count: Any, dtype: Any) -> Any:
    return _on_stack((count.literal_value,), count, dtype)


@_primitive
def private_rows(_: Any, count: Any, dtype: Any) -> Any:
    return _on_stack((count.literal_value, LANES), count, dtype)


def _on_stack(shape: tuple[int, ...], count: Any, dtype: Any) -> Any:
    """The signature and the code generator for an array of a constant shape."""
    kind, size = types.Array(dtype.dtype, len(shape), "C"), dtype.dtype.bitwidth // 8

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        item = context.get_data_type(kind.dtype)
        cells = cgutils.alloca_once(builder, ir.ArrayType(item, math.prod(shape)))
        array = context.make_array(kind)(context, builder)
        strides = [size * math.prod(shape[k + 1 :]) for k in range(len(shape))]
        context.populate_array(
            array,
            data=builder.bitcast(cells, item.as_pointer()),
            shape=[context.get_constant(types.intp, each) for each in shape],
            strides=[context.get_constant(types.intp, each) for each in strides],
            itemsize=size,
            meminfo=None,
        )
        return array._getvalue()

    return kind(count, dtype), emit


class PointerType(types.Type):  # type: ignore[misc]
    def __init__(self, arguments: tuple[Any, ...]) -> None:
        self.arguments = arguments
        super().__init__(f"pointer{arguments}")


register_model(PointerType)(models.OpaqueModel)


@_primitive
def invoke(_: Any, pointer: Any, arguments: Any) -> Any:
    """Call a `Pointer` with a tuple of arguments."""
    wanted = pointer.arguments

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        given = zip(cgutils.unpack_tuple(builder, args[1]), arguments, wanted, strict=True)
        values = [context.cast(builder, *each) for each in given]
        prototype = context.call_conv.get_function_type(types.none, wanted)
        function = builder.bitcast(args[0], prototype.as_pointer())
        status, _ = context.call_conv.call_function(builder, function, types.none, wanted, values)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)

    return types.void(pointer, arguments), emit
