"""Eight doubles as one value, so that kernels are vectorised by construction.

`Lanes` supports `+ - * /`, `-x`, `abs`, comparisons and `x[lane]`, and mixes with plain numbers. Comparisons give a
`Mask`, which supports `& | ~`. LLVM maps the eight lanes onto whatever registers the target has, so every target does
the same arithmetic in the same order. `sqrt`, `where`, `minimum`, `maximum` and `any_of` take plain numbers too, so
one kernel can serve both.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_builtin, lower_cast
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, models, register_model

from .memory import array_at

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

WIDTH = 8
_INT32 = ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _LanesType(types.Type):
    def unify(self, typing: Any, other: Any) -> Any:
        return self if isinstance(other, types.Float) else None


class _MaskType(types.Type):
    pass


_LANES, _MASK = _LanesType("lanes"), _MaskType("mask")


@register_model(_LanesType)
@register_model(_MaskType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _LANES else _BITS)


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INT32, WIDTH), order))


@lower_cast(types.Number, _LANES)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    return _shuffle(builder, builder.insert_element(ir.Constant(_DOUBLES, None), number, _INT32(0)), [0] * WIDTH)


def _llvm(builder: Any, name: str, value: Any) -> Any:
    suffix = f"v{WIDTH}f64" if value.type == _DOUBLES else "f64"
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value])


def _define(function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba an operator. Where `operands` are lanes, plain numbers may stand for all but one."""

    def accepts(given: Any, wanted: Any) -> bool:
        return given == wanted or (isinstance(given, types.Number) and wanted != _MASK)

    class Template(AbstractTemplate):
        def generic(self, given: Any, keywords: Any) -> Any:
            fits = len(given) == len(operands) and all(map(accepts, given, operands))
            return result(*operands) if fits and operands[0] in given else None

    infer_global(function)(Template)
    lower_builtin(function, *operands)(lambda context, builder, signature, values: emit(builder, *values))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), (_LANES, _LANES), _LANES, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), (_LANES, _LANES), _MASK, _comparison(_symbol))
_define(operator.neg, (_LANES,), _LANES, lambda builder, a: builder.fneg(a))
_define(abs, (_LANES,), _LANES, lambda builder, a: _llvm(builder, "fabs", a))
_define(operator.getitem, (_LANES, types.intp), types.float64, lambda builder, a, i: builder.extract_element(a, i))
_define(operator.and_, (_MASK, _MASK), _MASK, lambda builder, a, b: builder.and_(a, b))
_define(operator.or_, (_MASK, _MASK), _MASK, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, (_MASK,), _MASK, lambda builder, a: builder.not_(a))


def _lowered(signature: Any, emit: Callable[..., Any]) -> Any:
    return signature, lambda context, builder, _, values: emit(builder, *values)


def _widest(*kinds: Any) -> Any:
    return _LANES if _LANES in kinds or _MASK in kinds else types.float64


@intrinsic
def splat(typing: Any, x: Any) -> Any:
    """`x` in every lane."""
    return _lowered(_LANES(_LANES), lambda builder, a: a)


@intrinsic
def lane_index(typing: Any) -> Any:
    """0, 1, ... 7."""
    return _lowered(_LANES(), lambda builder: ir.Constant(_DOUBLES, [float(lane) for lane in range(WIDTH)]))


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    return _lowered(_widest(x)(_widest(x)), lambda builder, a: _llvm(builder, "sqrt", a))


@intrinsic
def where(typing: Any, mask: Any, x: Any, y: Any) -> Any:
    """`x` where `mask` holds, else `y`. Both are evaluated."""
    kind = _widest(mask, x, y)
    return _lowered(kind(mask, kind, kind), lambda builder, m, a, b: builder.select(m, a, b))


@intrinsic
def minimum(typing: Any, x: Any, y: Any) -> Any:
    """The lesser; `y` if either is NaN."""
    kind = _widest(x, y)
    return _lowered(kind(kind, kind), lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def maximum(typing: Any, x: Any, y: Any) -> Any:
    """The greater; `y` if either is NaN."""
    kind = _widest(x, y)
    return _lowered(kind(kind, kind), lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@intrinsic
def any_of(typing: Any, mask: Any) -> Any:
    def emit(builder: Any, bits: Any) -> Any:
        byte = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, byte), byte(0)) if mask == _MASK else bits

    return _lowered(types.boolean(mask), emit)


@intrinsic
def bits_of(typing: Any, mask: Any) -> Any:
    """Lane k as bit k of a byte."""
    return _lowered(types.uint8(_MASK), lambda builder, bits: builder.bitcast(bits, ir.IntType(WIDTH)))


def _reduce(builder: Any, value: Any, combine: Callable[[Any, Any], Any]) -> Any:
    for stride in (4, 2, 1):
        value = combine(value, _shuffle(builder, value, [lane ^ stride for lane in range(WIDTH)]))
    return builder.extract_element(value, _INT32(0))


@intrinsic
def lane_sum(typing: Any, x: Any) -> Any:
    return _lowered(types.float64(_LANES), lambda builder, a: _reduce(builder, a, builder.fadd))


@intrinsic
def lane_min(typing: Any, x: Any) -> Any:
    """The least lane. Unspecified if one is NaN."""

    def emit(builder: Any, value: Any) -> Any:
        return _reduce(builder, value, lambda a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))

    return _lowered(types.float64(_LANES), emit)


@intrinsic
def following(typing: Any, x: Any) -> Any:
    """Each lane takes the next one's value; the last keeps its own."""
    return _lowered(_LANES(_LANES), lambda builder, a: _shuffle(builder, a, [*range(1, WIDTH), WIDTH - 1]))


@intrinsic
def preceding(typing: Any, x: Any) -> Any:
    """Each lane takes the previous one's value; the first keeps its own."""
    return _lowered(_LANES(_LANES), lambda builder, a: _shuffle(builder, a, [0, *range(WIDTH - 1)]))


@intrinsic
def with_lane(typing: Any, x: Any, lane: Any, number: Any) -> Any:
    """`x` with one lane replaced."""
    return _lowered(_LANES(_LANES, types.intp, types.float64), lambda builder, a, i, b: builder.insert_element(a, b, i))


def _location(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """Eight doubles of a contiguous array, from flat index `start`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_location(context, builder, array, *values), align=8)

    return _LANES(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, start: Any, x: Any) -> Any:
    """Write eight doubles into a contiguous array, from flat index `start`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _location(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, _LANES), build


@intrinsic
def as_lanes(typing: Any, array: Any) -> Any:
    """An array of doubles with eight columns, which starts on a cache line, as an array of its rows."""
    rows = types.Array(_LANES, 1, "C")

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source = context.make_array(array)(context, builder, values[0])
        return array_at(context, builder, rows, source.data, [builder.extract_value(source.shape, 0)])

    return rows(array), build


@intrinsic
def shift_bits(typing: Any, x: Any, count: Any) -> Any:
    """The bit pattern of each lane shifted left by `count`, or right if `count` is negative."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = count.literal_value
        shift = builder.shl if places > 0 else builder.lshr
        bits = shift(builder.bitcast(values[0], _INTEGERS), ir.Constant(_INTEGERS, [abs(places)] * WIDTH))
        return builder.bitcast(bits, _DOUBLES)

    return (_LANES(_LANES, count), build) if isinstance(count, types.IntegerLiteral) else None


@intrinsic
def or_bits(typing: Any, x: Any, y: Any) -> Any:
    """The bitwise or of two lanes' patterns."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.or_(builder.bitcast(a, _INTEGERS), builder.bitcast(b, _INTEGERS)), _DOUBLES)

    return _lowered(_LANES(_LANES, _LANES), emit)
