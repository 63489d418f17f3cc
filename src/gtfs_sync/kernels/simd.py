"""SIMD vectors: sixteen floats that kernels treat as one value.

Numba vectorises only simple loops, so the router and the surrogate spell their vectors out.
LLVM maps them to whatever the processor has, and the results are the same on all of them.
``+``, ``-``, ``*``, ``<``, ``<=`` and ``>`` work between lanes and numbers; comparisons give a
mask, and masks combine with ``&``. Loads and stores do not check bounds.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from gtfs_sync.model.arrays import Singles

WIDTH = 16
Lanes: TypeAlias = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_COUNTING = ir.Constant(_INTS, list(range(WIDTH)))


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_lanes, _mask, _places = map(_VectorType, ("lanes", "mask", "places"))


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, {_lanes: _FLOATS, _mask: _BITS, _places: _INTS}[vector])


def _repeat(builder: Any, value: Any) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    vector = builder.insert_element(vector, value, _INT(0))
    return builder.shuffle_vector(vector, vector, ir.Constant(_INTS, None))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments with each number repeated in every lane."""
    return [
        _repeat(builder, context.cast(builder, value, kind, types.float32))
        if isinstance(kind, types.Number)
        else value
        for value, kind in zip(arguments, signature.args, strict=True)
    ]


def _define_operator(symbol: Any, result: _VectorType, emit: Callable[..., Any]) -> None:
    @infer_global(symbol)
    class _Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, _: Any) -> Any:
            if any(isinstance(kind, _VectorType) for kind in arguments):
                return result(*arguments)
            return None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, arguments))

    for pair in (
        (_VectorType, _VectorType),
        (_VectorType, types.Number),
        (types.Number, _VectorType),
    ):
        lower_builtin(symbol, *pair)(lower)


_define_operator(operator.add, _lanes, lambda builder, a, b: builder.fadd(a, b))
_define_operator(operator.sub, _lanes, lambda builder, a, b: builder.fsub(a, b))
_define_operator(operator.mul, _lanes, lambda builder, a, b: builder.fmul(a, b))
_define_operator(operator.lt, _mask, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define_operator(operator.le, _mask, lambda builder, a, b: builder.fcmp_ordered("<=", a, b))
_define_operator(operator.gt, _mask, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_define_operator(operator.and_, _mask, lambda builder, a, b: builder.and_(a, b))


def _on_lanes(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, arguments))

    return generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """Return a pointer to ``arguments[0][arguments[1]]``."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(typer)
    return compiled


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index:index + WIDTH]`` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        return builder.load(_address(context, builder, call[0], call[1], _FLOATS), align=4)

    return _lanes(array, index), generate


@_primitive
def spread(_: Any, array: Any, index: Any) -> Any:
    """``array[index]`` in every lane."""

    def generate(context: Any, builder: Any, *call: Any) -> Any:
        address = _address(context, builder, call[0], call[1], ir.FloatType())
        return _repeat(builder, builder.load(address))

    return _lanes(array, index), generate


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index:index + WIDTH] = value``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, _FLOATS)
        builder.store(arguments[2], address, align=4)

    return types.void(array, index, _lanes), generate


@_primitive
def repeat(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanes(number), _on_lanes(lambda builder, value: value)


@_primitive
def head(_: Any, value: Any) -> Any:
    """The first lane in every lane."""
    return _lanes(value), _on_lanes(lambda ll, x: _repeat(ll, ll.extract_element(x, _INT(0))))


@_primitive
def where(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` where the mask is set, else ``b``."""
    return _lanes(mask, a, b), _on_lanes(lambda builder, *values: builder.select(*values))


@_primitive
def lesser(_: Any, a: Any, b: Any) -> Any:
    """The minimum, lane by lane."""
    return _lanes(a, b), _on_lanes(lambda ll, x, y: ll.select(ll.fcmp_ordered("<", x, y), x, y))


@_primitive
def greater(_: Any, a: Any, b: Any) -> Any:
    """The maximum, lane by lane."""
    return _lanes(a, b), _on_lanes(lambda ll, x, y: ll.select(ll.fcmp_ordered(">", x, y), x, y))


@_primitive
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, added in a fixed order."""

    def emit(builder: Any, vector: Any) -> Any:
        for step in (8, 4, 2, 1):
            order = ir.Constant(_INTS, [lane ^ step for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, order))
        return builder.fpext(builder.extract_element(vector, _INT(0)), ir.DoubleType())

    return types.float64(value), _on_lanes(emit)


@_primitive
def first_lanes(_: Any, number: Any) -> Any:
    """The mask of the first ``number`` lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = context.cast(builder, arguments[0], signature.args[0], types.int32)
        return builder.icmp_signed("<", _COUNTING, _repeat(builder, limit))

    return _mask(number), generate


@_primitive
def count(_: Any, mask: Any) -> Any:
    """How many lanes of a mask are set."""

    def emit(builder: Any, bits: Any) -> Any:
        return builder.zext(builder.ctpop(builder.bitcast(bits, ir.IntType(WIDTH))), ir.IntType(64))

    return types.int64(mask), _on_lanes(emit)


@_primitive
def pack(_: Any, value: Any, mask: Any, rest: Any) -> Any:
    """The masked lanes moved to the front, then the number ``rest``."""

    def emit(builder: Any, vector: Any, bits: Any, filler: Any) -> Any:
        # Without AVX-512, LLVM 20 crashes on a compress that is given the filler itself.
        name, blank = "llvm.experimental.vector.compress.v16f32", ir.Constant(_FLOATS, ir.Undefined)
        size = builder.zext(builder.ctpop(builder.bitcast(bits, ir.IntType(WIDTH))), _INT)
        front = builder.icmp_signed("<", _COUNTING, _repeat(builder, size))
        return builder.select(front, _call(builder, name, _FLOATS, vector, bits, blank), filler)

    return _lanes(value, mask, rest), _on_lanes(emit)


def _permute(context: Any, builder: Any, vector: Any, places: Any) -> Any:
    """Return ``vector[places]``. LLVM has no portable form of this that it keeps as a vector."""
    features = context.codegen().magic_tuple()[2].split(",")
    if "+avx512f" in features:
        return _call(builder, "llvm.x86.avx512.permvar.sf.512", _FLOATS, vector, places)
    if "+avx2" in features:
        return _permute_by_halves(builder, vector, places)
    result = ir.Constant(_FLOATS, ir.Undefined)
    for lane in map(_INT, range(WIDTH)):
        value = builder.extract_element(vector, builder.extract_element(places, lane))
        result = builder.insert_element(result, value, lane)
    return result


def _permute_by_halves(builder: Any, vector: Any, places: Any) -> Any:
    def halves(whole: Any) -> list[Any]:
        parts = [ir.Constant(ir.VectorType(_INT, 8), list(range(n, n + 8))) for n in (0, 8)]
        return [builder.shuffle_vector(whole, whole, part) for part in parts]

    def within(half: Any) -> Any:
        picked = [
            _call(builder, "llvm.x86.avx2.permps", half.type, half, p) for p in halves(places)
        ]
        return builder.shuffle_vector(*picked, _COUNTING)

    in_first_half = builder.icmp_signed("<", places, _repeat(builder, _INT(8)))
    return builder.select(in_first_half, *map(within, halves(vector)))


@_primitive
def locate(_: Any, ascending: Any, value: Any) -> Any:
    """For each lane of ``value``, the first place in ``ascending`` that is no less, or the last."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        (vector, wanted), places = arguments, ir.Constant(_INTS, None)
        for step in (8, 4, 2, 1):
            probe = builder.add(places, _repeat(builder, _INT(step - 1)))
            early = builder.fcmp_ordered("<", _permute(context, builder, vector, probe), wanted)
            places = builder.select(early, builder.add(probe, _repeat(builder, _INT(1))), places)
        return places

    return _places(ascending, value), generate


@_primitive
def floor(_: Any, value: Any) -> Any:
    """Lanes from 0 up to ``WIDTH``, rounded down to places for ``pick``."""
    return _places(value), _on_lanes(lambda builder, vector: builder.fptosi(vector, _INTS))


@_primitive
def beside(_: Any, places: Any, step: Any) -> Any:
    """The places ``step`` further on, or the same where that is past either end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        by = context.cast(builder, arguments[1], signature.args[1], types.int32)
        moved = builder.add(arguments[0], _repeat(builder, by))
        inside = builder.icmp_unsigned("<", moved, _repeat(builder, _INT(WIDTH)))
        return builder.select(inside, moved, arguments[0])

    return _places(places, step), generate


@_primitive
def pick(_: Any, value: Any, places: Any) -> Any:
    """The lanes of ``value`` at the places that ``locate`` or ``floor`` found."""
    return _lanes(value, places), lambda context, ll, _, both: _permute(context, ll, *both)


RANK_RANGE = 250_000.0


@_primitive
def ranks(_: Any, value: Any, position: Any) -> Any:
    """Lanes that order as ``value`` does to the whole number, and then by position.

    The lanes stand at ``position`` onwards. Values must lie within ``RANK_RANGE`` of zero. No two
    of 4,096 consecutive positions tie.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.cast(builder, arguments[1], signature.args[1], types.int32)
        place = builder.add(_repeat(builder, start), _COUNTING)
        place = builder.and_(place, _repeat(builder, _INT(4095)))
        whole = builder.add(builder.fptosi(arguments[0], _INTS), _repeat(builder, _INT(1 << 18)))
        # Positive floats order as their bit patterns do.
        bits = builder.or_(builder.shl(whole, _repeat(builder, _INT(12))), place)
        return builder.bitcast(bits, _FLOATS)

    return _lanes(value, position), generate


def aligned(size: int) -> Singles:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 16, dtype=np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size]
