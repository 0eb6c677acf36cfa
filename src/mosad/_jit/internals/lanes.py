"""Lanes: 64 bytes of numbers that compiled code treats as one value, with vector instructions.

LLVM vectorises a simple loop by itself, but not a search for a maximum, and a loop over a dozen
genes is over before its vector part begins. Lanes have the arithmetic, bitwise and comparison
operators, and `min` and `max`. A number beside them counts as being in every lane. Where the
processor's vectors are shorter LLVM uses several, and the results are the same on all.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from mosad._jit.internals.arrays import WORD, member, tagged

#: How many lanes there are of 64-bit, 32-bit and 16-bit numbers.
DOUBLES, FLOATS, SHORTS = 8, 16, 32
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    """The type of `count` numbers or truth values."""

    def __init__(self, item: Any, count: int = 0) -> None:
        self.item, self.count = item, count or 512 // item.bitwidth
        super().__init__(f"Lanes({item}, {self.count})")

    def unify(self, _: Any, other: Any) -> Any:
        """A variable may begin as a number, and go on as lanes."""
        return self if isinstance(other, types.Number | types.Boolean) else None


@extending.register_model(Lanes)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        item = manager.lookup(kind.item).get_value_type()
        super().__init__(manager, kind, ir.VectorType(item, kind.count))


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        lanes, lanes, ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    )


def _spread(builder: Any, number: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, count), None)
    return _shuffled(builder, builder.insert_element(empty, number, _INDEX(0)), [0] * count)


@extending.lower_cast(types.Number, Lanes)
def _from_number(context: Any, builder: Any, given: Any, kind: Lanes, number: Any) -> Any:
    return _spread(builder, context.cast(builder, number, given, kind.item), kind.count)


def _compare(builder: Any, item: Any, symbol: str, first: Any, second: Any) -> Any:
    if isinstance(item, types.Float):
        return builder.fcmp_ordered(symbol, first, second)
    return (builder.icmp_signed if item.signed else builder.icmp_unsigned)(symbol, first, second)


def choose(builder: Any, kind: Lanes, symbol: str, first: Any, second: Any) -> Any:
    """`max` for ">" and `min` for "<". As in Python, a NaN in the second loses."""
    return builder.select(_compare(builder, kind.item, symbol, second, first), second, first)


def _define_operator(function: Any, *instructions: str) -> None:
    """`instructions` is a comparison's symbol, or LLVM's names for integers and for floats."""
    compares = not instructions[0][0].isalpha()

    class Template(templates.AbstractTemplate):
        def generic(self, arguments: Any, _: Any) -> Any:
            first, second = arguments
            if not (isinstance(first, Lanes) or isinstance(second, Lanes)):
                return None
            kind = first.unify(None, second) if isinstance(first, Lanes) else second
            kind = first if first == second else kind
            return kind and (Lanes(types.boolean, kind.count) if compares else kind)(kind, kind)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        item = signature.args[0].item
        if compares:
            return _compare(builder, item, instructions[0], *values)
        return getattr(builder, instructions[isinstance(item, types.Float)])(*values)

    templates.infer_global(function)(Template)
    extending.lower_builtin(function, Lanes, Lanes)(generate)


for _name, *_instructions in (
    ("add", "add", "fadd"),
    ("sub", "sub", "fsub"),
    ("mul", "mul", "fmul"),
    ("truediv", "sdiv", "fdiv"),
    ("and", "and_"),
    ("or", "or_"),
    ("xor", "xor"),
    ("lshift", "shl"),
    ("rshift", "lshr"),  # It fills with zeros, whatever the sign.
):
    _define_operator(getattr(operator, f"__{_name}__"), *_instructions)
    _define_operator(getattr(operator, f"__i{_name}__"), *_instructions)
for _name, _symbol in (
    ("lt", "<"),
    ("le", "<="),
    ("gt", ">"),
    ("ge", ">="),
    ("eq", "=="),
    ("ne", "!="),
):
    _define_operator(getattr(operator, _name), _symbol)


def _operation(definition: Callable[..., Any]) -> Any:
    """An intrinsic whose generator takes the context, the builder, and then each argument."""

    def typed(*arguments: Any) -> Any:
        signature, generate = definition(*arguments)
        return signature, lambda context, builder, _, values: generate(context, builder, *values)

    return extending.intrinsic(functools.wraps(definition)(typed))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    shape = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)


def _counting(item: Any, count: int) -> Any:
    return ir.Constant(ir.VectorType(item, count), list(range(count)))


def _doubled(array: Any) -> Lanes:
    return Lanes(array.dtype, 2 * Lanes(array.dtype).count)


def _mask(builder: Any, count: int, start: Any, end: Any) -> Any:
    left = _spread(builder, builder.trunc(builder.sub(end, start), _INDEX), count)
    return builder.icmp_signed("<", _counting(_INDEX, count), left)


def _access(
    context: Any, builder: Any, array: Any, vector: Any, start: Any, end: Any, value: Any = None
) -> Any:
    """Load the lanes from `start` that lie before `end`, or store a value in them."""
    kind = Lanes(array.dtype) if end is not None else _doubled(array)
    data = member(context, builder, array, vector, "data")
    shape, item = context.get_value_type(kind), data.type.pointee
    if context.enable_boundscheck:
        room = builder.add(member(context, builder, array, vector, "nitems"), WORD(1))
        last = builder.add(start, WORD(kind.count)) if end is None else end
        cgutils.do_boundscheck(context, builder, last, room)
    place = builder.bitcast(builder.gep(data, [start]), shape.as_pointer())
    if end is None:
        return tagged(builder.load(place, align=2), item)
    if value is not None:
        return _store(builder, builder.gep(data, [start]), builder.sub(end, start), value)
    mask = _mask(builder, kind.count, start, end)
    letter = "f" if isinstance(kind.item, types.Float) else "i"
    name = f"v{kind.count}{letter}{kind.item.bitwidth}.p0"
    given = place, _INDEX(2), mask, shape(None)
    return tagged(_call(builder, f"llvm.masked.load.{name}", shape, *given), item)


def _store(builder: Any, place: Any, left: Any, value: Any) -> None:
    """Write so many lanes, in pieces of a power of two. Masked stores are slow on AMD's cores."""

    def write(lanes: Any) -> None:
        target = builder.bitcast(place, lanes.type.as_pointer())
        tagged(builder.store(lanes, target, align=2), place.type.pointee)

    with builder.if_else(builder.icmp_signed(">=", left, WORD(value.type.count))) as (whole, part):
        with whole:
            write(value)
        with part:
            while half := value.type.count // 2:
                low, high = (_shuffled(builder, value, [*range(k, k + half)]) for k in (0, half))
                piece = builder.and_(left, WORD(half))
                with builder.if_then(is_due := builder.icmp_signed("!=", piece, WORD(0))):
                    write(low)
                place, value = builder.gep(place, [piece]), builder.select(is_due, high, low)


@_operation
def load(_: Any, vector: Any, start: Any, end: Any) -> Any:
    """`vector[start:end]`, or as much of it as fits. The lanes that are left over hold zero."""
    signature = Lanes(vector.dtype)(vector, types.int64, types.int64)
    return signature, lambda context, builder, *given: _access(context, builder, vector, *given)


@_operation
def load_twice(_: Any, vector: Any, start: Any) -> Any:
    """Twice as many lanes, for a long loop over a vector that is padded to fill them all."""
    signature = _doubled(vector)(vector, types.int64)
    return signature, lambda context, builder, v, at: _access(context, builder, vector, v, at, None)


@_operation
def within(_: Any, vector: Any, start: Any, end: Any) -> Any:
    """Which lanes `load` would fill."""
    kind = Lanes(types.boolean, Lanes(vector.dtype).count)
    signature = kind(vector, types.int64, types.int64)
    return signature, lambda _, builder, __, *span: _mask(builder, kind.count, *span)


@_operation
def width(_: Any, vector: Any) -> Any:
    """How many lanes `load` has for this vector."""
    return types.int64(vector), lambda *_: WORD(Lanes(vector.dtype).count)


@_operation
def store(_: Any, vector: Any, start: Any, end: Any, lanes: Any) -> Any:
    """Write the lanes over `vector[start:end]`, or as many as fit."""

    def generate(context: Any, builder: Any, *given: Any) -> Any:
        _access(context, builder, vector, *given)

    return types.void(vector, types.int64, types.int64, Lanes(vector.dtype)), generate


@_operation
def counting(_: Any, first: Any) -> Any:
    """An integer, or lanes, with 0, 1, 2 and so on added."""
    kind = Lanes(first) if isinstance(first, types.Integer) else first

    def generate(context: Any, builder: Any, start: Any) -> Any:
        add = builder.fadd if isinstance(kind.item, types.Float) else builder.add
        return add(start, _counting(start.type.element, kind.count))

    return kind(kind), generate


@_operation
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`np.where`. Between two numbers, the first sets the type of the lanes."""
    kind = other if isinstance(other, Lanes) else chosen
    if isinstance(mask, Lanes) and not isinstance(kind, Lanes):
        kind = Lanes(chosen, mask.count)
    return kind(mask, kind, kind), lambda _, builder, *given: builder.select(*given)


@_operation
def bits(_: Any, mask: Any) -> Any:
    """An integer that has one bit for each lane of a comparison, the first lane's lowest."""

    def generate(context: Any, builder: Any, value: Any) -> Any:
        return builder.zext(builder.bitcast(value, ir.IntType(mask.count)), WORD)

    return types.int64(mask), generate


@_operation
def lowest_bit(_: Any, word: Any) -> Any:
    """The place of the lowest bit that is set. There must be one."""
    true = ir.IntType(1)(1)
    return word(word), lambda _, builder, value: _call(builder, "llvm.cttz.i64", WORD, value, true)


@_operation
def count_bits(_: Any, word: Any) -> Any:
    """How many bits are set."""
    return word(word), lambda _, builder, value: _call(builder, "llvm.ctpop.i64", WORD, value)


def _reduction(lanes: Any, combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, value: Any) -> Any:
        while half := value.type.count // 2:
            halves = (_shuffled(builder, value, [*range(k, k + half)]) for k in (0, half))
            value = combine(builder, *halves)
        return builder.extract_element(value, _INDEX(0))

    # While Numba infers types, a variable that begins as a number may not be known as lanes yet.
    return getattr(lanes, "item", lanes)(lanes), generate


@_operation
def greatest(_: Any, lanes: Any) -> Any:
    """The greatest of the lanes, which must hold no NaN."""
    return _reduction(lanes, lambda builder, low, high: choose(builder, lanes, ">", low, high))


@_operation
def total(_: Any, lanes: Any) -> Any:
    """The sum of lanes of floats or of integers."""
    is_float = isinstance(getattr(lanes, "item", None), types.Float)
    return _reduction(lanes, lambda b, low, high: (b.fadd if is_float else b.add)(low, high))


@_operation
def recast(_: Any, lanes: Any) -> Any:
    """The bits of lanes of float64 as uint64, or the reverse."""
    kind = Lanes(types.uint64 if lanes.item == types.float64 else types.float64)

    def generate(context: Any, builder: Any, value: Any) -> Any:
        return builder.bitcast(value, context.get_value_type(kind))

    return kind(lanes), generate


@_operation
def as_float(_: Any, value: Any) -> Any:
    """Lanes of 64-bit integers below 2**63, converted."""
    kind = Lanes(types.float64)

    def generate(context: Any, builder: Any, given: Any) -> Any:
        return builder.sitofp(given, context.get_value_type(kind))

    return kind(value), generate
