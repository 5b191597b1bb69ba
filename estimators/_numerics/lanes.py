"""Four or eight numbers that a kernel computes on at once, in the processor's vector registers.

Numba vectorises a loop over independent elements, but not a recursion. In a kernel, `Lanes` take
+, −, × and ÷, also with plain numbers. LLVM divides them for a processor with narrower registers.
Nothing checks an index here.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from simstudy.core import Array
from simstudy.core.jit import vector_width

intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic

WIDTH = vector_width()
SLOTS = 8
"""A whole number of vectors on every processor."""
Lanes = Any
"""They exist only in compiled code."""

_DOUBLES, _INTEGERS = (ir.VectorType(each, WIDTH) for each in (ir.DoubleType(), ir.IntType(64)))
_POSITIONS = ir.VectorType(ir.IntType(32), WIDTH)
_MANTISSA_BITS, _BITS_OF_ONE = 52, 0x3FF << 52
_LINE = 64  # bytes


def aligned(*shape: int) -> Array:
    """Zeros for lanes. Those that straddle two lines of the cache take twice as long to move."""
    size = math.prod(shape)
    spare = np.zeros(size + _LINE)
    first = -spare.ctypes.data % _LINE // spare.itemsize
    return spare[first : first + size].reshape(shape)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _as_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    def one(value: Any, kind: Any) -> Any:
        if kind == _LANES:
            return value
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _POSITIONS([0] * WIDTH))

    return list(map(one, arguments, signature.args))


def _of_lanes(build: Callable[..., Any], *kinds: Any, result: Any = _LANES) -> Any:
    """An intrinsic's signature and code. Plain numbers are spread over the lanes first."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *_as_lanes(context, builder, signature, arguments))

    return result(*kinds), generate


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
    return builder.call(function, [value])


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


class _Arithmetic(AbstractTemplate):
    def generic(self, kinds: Any, _: Any) -> Any:
        are_numbers = all(each == _LANES or isinstance(each, types.Number) for each in kinds)
        return _LANES(*kinds) if len(kinds) == 2 and _LANES in kinds and are_numbers else None


for _build, _functions in {
    ir.IRBuilder.fadd: (operator.add, operator.iadd),
    ir.IRBuilder.fsub: (operator.sub, operator.isub),
    ir.IRBuilder.fmul: (operator.mul, operator.imul),
    ir.IRBuilder.fdiv: (operator.truediv,),
    _lesser: (min,),
}.items():
    for _function in _functions:
        infer_global(_function)(_Arithmetic)
        for _pair in ((_LanesType,) * 2, (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(_function, *_pair)(_of_lanes(_build)[1])


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _DOUBLES.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.layout, array.dtype) == ("C", types.float64)


@intrinsic
def load(_: Any, array: Any, position: Any) -> Any:
    """WIDTH elements of a contiguous array, from a position in its flattened form."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, *call), align=8)

    return (_LANES(array, types.intp), generate) if _is_flat(array) else None


@intrinsic
def store(_: Any, array: Any, position: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LANES), generate) if _is_flat(array) else None


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _of_lanes(lambda _, value: value, number)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return _of_lanes(lambda builder, value: _call(builder, "sqrt", value), lanes)


@intrinsic
def log(_: Any, lanes: Any) -> Any:
    return _of_lanes(lambda builder, value: _call(builder, "log", value), lanes)


@intrinsic
def exp(_: Any, lanes: Any) -> Any:
    return _of_lanes(lambda builder, value: _call(builder, "exp", value), lanes)


@intrinsic
def if_below(_: Any, value: Any, limit: Any, then: Any, otherwise: Any) -> Any:
    def build(builder: Any, value: Any, limit: Any, *choices: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", value, limit), *choices)

    return _of_lanes(build, value, limit, then, otherwise)


@intrinsic
def pushed(_: Any, first: Any, lanes: Any) -> Any:
    """Each lane moved up by one, with `first` in the lowest."""
    order = _POSITIONS([0, *range(WIDTH, 2 * WIDTH - 1)])
    return _of_lanes(lambda builder, *both: builder.shuffle_vector(*both, order), first, lanes)


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def build(builder: Any, value: Any) -> Any:
        for half in (step for step in (4, 2, 1) if step < WIDTH):
            upper = _POSITIONS([(lane + half) % WIDTH for lane in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, upper))
        return builder.extract_element(value, ir.IntType(32)(0))

    return _of_lanes(build, lanes, result=types.float64)


@intrinsic
def mantissa(_: Any, lanes: Any) -> Any:
    """The m in [1, 2) of a positive m·2ᵉ."""

    def build(builder: Any, value: Any) -> Any:
        fraction = builder.and_(builder.bitcast(value, _INTEGERS), _all(2**_MANTISSA_BITS - 1))
        return builder.bitcast(builder.or_(fraction, _all(_BITS_OF_ONE)), _DOUBLES)

    return _of_lanes(build, lanes)


@intrinsic
def exponent(_: Any, lanes: Any) -> Any:
    """The e of a positive m·2ᵉ."""

    def build(builder: Any, value: Any) -> Any:
        field = builder.lshr(builder.bitcast(value, _INTEGERS), _all(_MANTISSA_BITS))
        return builder.fsub(builder.uitofp(field, _DOUBLES), _DOUBLES([1023.0] * WIDTH))

    return _of_lanes(build, lanes)


def _all(bits: int) -> Any:
    return _INTEGERS([bits] * WIDTH)
