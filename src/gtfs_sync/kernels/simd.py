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
from numba.core import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from gtfs_sync.kernels.shuffles import (
    COUNTING,
    FLOATS,
    INT,
    INTS,
    bisect,
    broadcast,
    call,
    compress,
    permute,
    set_places,
)
from gtfs_sync.kernels.shuffles import WIDTH as WIDTH
from gtfs_sync.model.arrays import Singles

Lanes: TypeAlias = Any

_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _VectorType(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_lanes, _mask, _places = map(_VectorType, ("lanes", "mask", "places"))


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, {_lanes: FLOATS, _mask: _BITS, _places: INTS}[vector])


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Return the arguments with each number repeated in every lane."""
    return [
        broadcast(builder, context.cast(builder, value, kind, types.float32))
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


def _primitive(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(typer)
    return compiled


@_primitive
def load(_: Any, array: Any, index: Any) -> Any:
    """``array[index:index + WIDTH]`` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, *both: Any) -> Any:
        return builder.load(_address(context, builder, both[0], both[1], FLOATS), align=4)

    return _lanes(array, index), generate


@_primitive
def spread(_: Any, array: Any, index: Any) -> Any:
    """``array[index]`` in every lane."""

    def generate(context: Any, builder: Any, *both: Any) -> Any:
        address = _address(context, builder, both[0], both[1], ir.FloatType())
        return broadcast(builder, builder.load(address))

    return _lanes(array, index), generate


@_primitive
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch ``array[index]`` from memory, for a ``load`` that comes soon."""

    def generate(context: Any, builder: Any, *both: Any) -> None:
        address = _address(context, builder, both[0], both[1], ir.IntType(8))
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(3), INT(1))

    return types.void(array, index), generate


@_primitive
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """``array[index:index + WIDTH] = value``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, FLOATS)
        builder.store(arguments[2], address, align=4)

    return types.void(array, index, _lanes), generate


@_primitive
def repeat(_: Any, number: Any) -> Any:
    """A number in every lane."""
    return _lanes(number), _on_lanes(lambda builder, value: value)


@_primitive
def head(_: Any, value: Any) -> Any:
    """The first lane in every lane."""
    return _lanes(value), _on_lanes(lambda ll, x: broadcast(ll, ll.extract_element(x, INT(0))))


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
            order = ir.Constant(INTS, [lane ^ step for lane in range(WIDTH)])
            vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, order))
        return builder.fpext(builder.extract_element(vector, INT(0)), ir.DoubleType())

    return types.float64(value), _on_lanes(emit)


@_primitive
def first_lanes(_: Any, number: Any) -> Any:
    """The mask of the first ``number`` lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        limit = context.cast(builder, arguments[0], signature.args[0], types.int32)
        return builder.icmp_signed("<", COUNTING, broadcast(builder, limit))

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

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, bits, filler = _operands(context, builder, signature, arguments)
        size = builder.zext(builder.ctpop(builder.bitcast(bits, ir.IntType(WIDTH))), INT)
        front = builder.icmp_signed("<", COUNTING, broadcast(builder, size))
        return builder.select(front, compress(context, builder, vector, bits), filler)

    return _lanes(value, mask, rest), generate


@_primitive
def unpacked(_: Any, places: Any, mask: Any) -> Any:
    """Where the lanes at these places of a ``pack`` came from. Past its end, from any lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        origins = builder.bitcast(set_places(context, builder, arguments[1]), FLOATS)
        return builder.bitcast(permute(context, builder, origins, arguments[0]), INTS)

    return _places(places, mask), generate


@_primitive
def locate(_: Any, ascending: Any, value: Any) -> Any:
    """For each lane of ``value``, the first place in ``ascending`` that is no less, or the last."""
    return _places(ascending, value), lambda context, ll, _, both: bisect(context, ll, *both)


@_primitive
def floor(_: Any, value: Any) -> Any:
    """Lanes from 0 up to ``WIDTH``, rounded down to places for ``pick``."""
    return _places(value), _on_lanes(lambda builder, vector: builder.fptosi(vector, INTS))


@_primitive
def beside(_: Any, places: Any, step: Any) -> Any:
    """The places ``step`` further on, or the same where that is past either end."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        by = context.cast(builder, arguments[1], signature.args[1], types.int32)
        moved = builder.add(arguments[0], broadcast(builder, by))
        inside = builder.icmp_unsigned("<", moved, broadcast(builder, INT(WIDTH)))
        return builder.select(inside, moved, arguments[0])

    return _places(places, step), generate


@_primitive
def pick(_: Any, value: Any, places: Any) -> Any:
    """The lanes of ``value`` at the places that ``locate`` or ``floor`` found."""
    return _lanes(value, places), lambda context, ll, _, both: permute(context, ll, *both)


RANK_RANGE = 250_000.0


@_primitive
def ranks(_: Any, value: Any, position: Any) -> Any:
    """Lanes that order as ``value`` does to the whole number, and then by position.

    The lanes stand at ``position`` onwards. Values must lie within ``RANK_RANGE`` of zero. No two
    of 4,096 consecutive positions tie.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.cast(builder, arguments[1], signature.args[1], types.int32)
        place = builder.add(broadcast(builder, start), COUNTING)
        place = builder.and_(place, broadcast(builder, INT(4095)))
        whole = builder.add(builder.fptosi(arguments[0], INTS), broadcast(builder, INT(1 << 18)))
        # Positive floats order as their bit patterns do.
        bits = builder.or_(builder.shl(whole, broadcast(builder, INT(12))), place)
        return builder.bitcast(bits, FLOATS)

    return _lanes(value, position), generate


def aligned(size: int) -> Singles:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + 16, dtype=np.float32)
    skip = -spare.ctypes.data % 64 // 4
    return spare[skip : skip + size]
