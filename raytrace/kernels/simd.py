"""Short vectors as values in kernels: arithmetic and comparisons act on all their lanes at once.

They are LLVM's own vectors, which it fits to the registers of any processor. Written as loops, the same work
vectorises only in part, and takes longer to compile. A scalar beside a vector stands for that value in every lane.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes = Any
"""A vector of numbers, or a mask of truth values."""

_FUSED = ("contract",)


class _Vector(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")

    def of(self, dtype: Any) -> "_Vector":
        return _Vector(dtype, self.count)


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), vector.count))


def _vector_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _Vector)), None)


def _shuffle(builder: Any, a: Any, b: Any, order: Any) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(cgutils.int32_t, len(order)), list(order)))


def _operands(context: Any, builder: Any, vector: _Vector, kinds: Any, values: Any) -> list[Any]:
    def spread(kind: Any, value: Any) -> Any:
        blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
        first = builder.insert_element(blank, context.cast(builder, value, kind, vector.dtype), cgutils.int32_t(0))
        return _shuffle(builder, first, blank, [0] * vector.count)

    return [value if kind == vector else spread(kind, value) for kind, value in zip(kinds, values, strict=True)]


def _binary(operations: tuple[Any, ...], on_floats: Any, on_integers: Any, gives_mask: bool = False) -> None:
    def result(a: Any, b: Any) -> Any:
        vector = _vector_among(a, b)
        return vector.of(types.boolean) if vector and gives_mask else vector

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector_among(*signature.args)
        instruction = on_floats if isinstance(vector.dtype, types.Float) else on_integers
        return instruction(builder, *_operands(context, builder, vector, signature.args, values))

    for operation in operations:
        type_callable(operation)(lambda _context: result)
        for scalar in (_Vector, types.Number, types.Boolean):
            lower_builtin(operation, _Vector, scalar)(generate)
        for scalar in (types.Number, types.Boolean):
            lower_builtin(operation, scalar, _Vector)(generate)


def _unary(operation: Any, instruction: Callable[[Any, Any], Any]) -> None:
    type_callable(operation)(lambda _context: lambda a: _vector_among(a))
    lower_builtin(operation, _Vector)(lambda _context, builder, _signature, values: instruction(builder, *values))


def _llvm(name: str) -> Callable[[Any, Any], Any]:
    def call(builder: Any, a: Any) -> Any:
        full_name = f"llvm.{name}.v{a.type.count}{a.type.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(a.type, [a.type]), full_name)
        return builder.call(function, [a])

    return call


def _on_floats(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


def _comparison(operation: Any, sign: str) -> None:
    floats, integers = ir.IRBuilder.fcmp_ordered, ir.IRBuilder.icmp_signed
    _binary((operation,), lambda at, a, b: floats(at, sign, a, b), lambda at, a, b: integers(at, sign, a, b), True)


_binary((operator.add, operator.iadd), _on_floats("fadd"), ir.IRBuilder.add)
_binary((operator.sub, operator.isub), _on_floats("fsub"), ir.IRBuilder.sub)
_binary((operator.mul, operator.imul), _on_floats("fmul"), ir.IRBuilder.mul)
_binary((operator.truediv,), _on_floats("fdiv"), None)
_binary((operator.and_,), None, ir.IRBuilder.and_)
for _operation, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _comparison(getattr(operator, _operation), _sign)
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, _llvm("fabs"))
_unary(math.sqrt, _llvm("sqrt"))
_unary(math.ceil, _llvm("ceil"))


def _primitive(typing: Callable[..., Any]) -> Any:
    return intrinsic(typing)


def _address(context: Any, builder: Any, kind: Any, array: Any, vector: _Vector) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(data, context.get_value_type(vector).as_pointer())


@_primitive
def load(_typing: Any, field: Any) -> Any:
    """The lanes in a record's field."""
    vector = _Vector(field.dtype, field.shape[0])

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, field, values[0], vector), align=4)

    return vector(field), generate


@_primitive
def store(_typing: Any, field: Any, value: Any) -> Any:
    """Write lanes, or one number to all of them, in a record's field."""
    vector = _Vector(field.dtype, field.shape[0])

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (lanes,) = _operands(context, builder, vector, [value], values[1:])
        builder.store(lanes, _address(context, builder, field, values[0], vector), align=4)
        return context.get_dummy_value()

    return types.none(field, value), generate


@_primitive
def where(_typing: Any, mask: Any, a: Any, b: Any) -> Any:
    """Lane by lane, `a` if the mask holds and `b` if not."""
    vector = _vector_among(a, b)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_operands(context, builder, vector, (a, b), values[1:]))

    return vector(mask, a, b), generate


def _extreme(sign: str, a: Any, b: Any) -> Any:
    vector = _vector_among(a, b)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first, second = _operands(context, builder, vector, (a, b), values)
        return builder.select(builder.fcmp_ordered(sign, first, second), first, second)

    return vector(a, b), generate


@_primitive
def minimum(_typing: Any, a: Any, b: Any) -> Any:
    """Lane by lane; `b` where either is NaN."""
    return _extreme("<", a, b)


@_primitive
def maximum(_typing: Any, a: Any, b: Any) -> Any:
    """Lane by lane; `b` where either is NaN."""
    return _extreme(">", a, b)


def _reduction(vector: _Vector, combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        lanes, half = values[0], vector.count // 2
        while half:
            low, high = (_shuffle(builder, lanes, lanes, range(first, first + half)) for first in (0, half))
            lanes, half = combine(builder, low, high), half // 2
        return builder.extract_element(lanes, cgutils.int32_t(0))

    return vector.dtype(vector), generate


@_primitive
def total(_typing: Any, lanes: Any) -> Any:
    """The sum of the lanes, in the same order on every processor."""
    return _reduction(lanes, ir.IRBuilder.fadd)


@_primitive
def smallest(_typing: Any, lanes: Any) -> Any:
    return _reduction(lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@_primitive
def bits(_typing: Any, mask: Any) -> Any:
    """A mask as an integer, with lane 0 in its lowest bit."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), generate


@_primitive
def first_lane(_typing: Any, lanes: Any) -> Any:
    """The lowest of some `bits`, which `lanes &= lanes - 1` then clears."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.uint64(types.int64), generate


@_primitive
def truncated(_typing: Any, lanes: Any) -> Any:
    """As 32-bit integers."""
    vector = lanes.of(types.int32)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.fptosi(values[0], context.get_value_type(vector))

    return vector(lanes), generate


@_primitive
def gather(_typing: Any, records: Any, rows: Any) -> Any:
    """Each lane reads one row of a flat array of records, which hold a multiple of four float32.

    Returns a vector for each of those numbers. Loading them by fours and transposing beats a processor's own gather.
    """
    quads, vector = records.dtype.size // 16, rows.of(types.float32)
    result = types.UniTuple(vector, 4 * quads)

    def interleave(builder: Any, a: Any, b: Any, pattern: tuple[int, ...]) -> Any:
        order = [start + i % 4 + i // 4 * rows.count for start in range(0, rows.count, 4) for i in pattern]
        return _shuffle(builder, a, b, order)

    def joined(builder: Any, parts: list[Any]) -> Any:
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        return parts[0]

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data, wide, columns = (
            _address(context, builder, records, values[0], _Vector(types.float32, 4)),
            ir.IntType(64),
            [],
        )
        firsts = [builder.extract_element(values[1], cgutils.int32_t(lane)) for lane in range(rows.count)]
        firsts = [builder.mul(builder.zext(row, wide), wide(quads)) for row in firsts]
        for quad in range(quads):
            loaded = [builder.load(builder.gep(data, [builder.add(first, wide(quad))]), align=4) for first in firsts]
            a, b, c, d = (joined(builder, loaded[lane::4]) for lane in range(4))
            for half in (0, 4, 1, 5), (2, 6, 3, 7):
                left, right = interleave(builder, a, b, half), interleave(builder, c, d, half)
                columns += [interleave(builder, left, right, pair) for pair in ((0, 1, 4, 5), (2, 3, 6, 7))]
        return context.make_tuple(builder, result, columns)

    return result(records, rows), generate
