"""Moving values between the lanes of a vector, in the instructions that each processor has.

Without AVX-512, LLVM would do these a lane at a time through memory. So they are spelled out for
AVX2, whose registers hold half a vector. Each function emits LLVM code.
"""

from collections.abc import Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

WIDTH = 16
INT = ir.IntType(32)
FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTS = ir.VectorType(INT, WIDTH)
COUNTING = ir.Constant(INTS, list(range(WIDTH)))

_HALF = WIDTH // 2
_LONG = ir.IntType(64)


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call an intrinsic of LLVM."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def broadcast(builder: Any, value: Any, width: int = WIDTH) -> Any:
    """Return a number in every lane."""
    vector = ir.Constant(ir.VectorType(value.type, width), ir.Undefined)
    return _lanes_at(builder, builder.insert_element(vector, value, INT(0)), [0] * width)


def permute(context: Any, builder: Any, vector: Any, places: Any) -> Any:
    """Return ``vector[places]``."""
    if _has(context, "avx512f"):
        return call(builder, "llvm.x86.avx512.permvar.sf.512", FLOATS, vector, places)
    if _has(context, "avx2"):
        in_first_half = builder.icmp_signed("<", places, broadcast(builder, INT(_HALF)))
        picked = (_from_half(builder, half, places) for half in _halves(builder, vector))
        return builder.select(in_first_half, *picked)
    result = ir.Constant(FLOATS, ir.Undefined)
    for lane in map(INT, range(WIDTH)):
        value = builder.extract_element(vector, builder.extract_element(places, lane))
        result = builder.insert_element(result, value, lane)
    return result


def compress(context: Any, builder: Any, vector: Any, bits: Any) -> Any:
    """Return the lanes whose bits are set, moved to the front. The others may hold anything."""
    if _only_avx2(context):
        return permute(context, builder, vector, _listed_places(builder, bits))
    # Without AVX-512, LLVM 20 crashes on a compress that is given a filler.
    name, blank = "llvm.experimental.vector.compress.v16f32", ir.Constant(FLOATS, ir.Undefined)
    return call(builder, name, FLOATS, vector, bits, blank)


def set_places(context: Any, builder: Any, bits: Any) -> Any:
    """Return the places of the set bits, and after them any valid places."""
    if _only_avx2(context):
        return _listed_places(builder, bits)
    packed = compress(context, builder, builder.bitcast(COUNTING, FLOATS), bits)
    size = builder.zext(builder.ctpop(builder.bitcast(bits, ir.IntType(WIDTH))), INT)
    front = builder.icmp_signed("<", COUNTING, broadcast(builder, size))
    return builder.select(front, builder.bitcast(packed, INTS), COUNTING)


def bisect(context: Any, builder: Any, ascending: Any, wanted: Any) -> Any:
    """Return for each lane wanted the first place in ``ascending`` that is no less, or the last."""
    places = ir.Constant(INTS, None)
    for step in (8, 4, 2, 1):
        if step == _HALF:
            probed = _lanes_at(builder, ascending, [step - 1] * WIDTH)
        elif _only_avx2(context):  # a step probes only odd lanes or only even ones
            half = _lanes_at(builder, ascending, range(int(step > 1), WIDTH, 2))
            probe = builder.add(places, broadcast(builder, INT(step - 1)))
            probed = _from_half(builder, half, builder.lshr(probe, broadcast(builder, INT(1))))
        else:
            probe = builder.add(places, broadcast(builder, INT(step - 1)))
            probed = permute(context, builder, ascending, probe)
        early = builder.sext(builder.fcmp_ordered("<", probed, wanted), INTS)
        places = builder.or_(places, builder.and_(early, broadcast(builder, INT(step))))
    return places


def _has(context: Any, feature: str) -> bool:
    return f"+{feature}" in context.codegen().magic_tuple()[2].split(",")


def _only_avx2(context: Any) -> bool:
    return _has(context, "avx2") and not _has(context, "avx512f")


def _ints(values: Iterable[int]) -> Any:
    listed = list(values)
    return ir.Constant(ir.VectorType(INT, len(listed)), listed)


def _lanes_at(builder: Any, vector: Any, places: Iterable[int]) -> Any:
    return builder.shuffle_vector(vector, vector, _ints(places))


def _halves(builder: Any, vector: Any) -> list[Any]:
    return [_lanes_at(builder, vector, range(first, first + _HALF)) for first in (0, _HALF)]


def _from_half(builder: Any, half: Any, places: Any) -> Any:
    """Return ``half[places % 8]``."""
    name = "llvm.x86.avx2.permps"
    picked = (call(builder, name, half.type, half, own) for own in _halves(builder, places))
    return builder.shuffle_vector(*picked, COUNTING)


def _listed_places(builder: Any, bits: Any) -> Any:
    """Return the places of the set bits, from a table that lists those of a byte in nibbles."""
    table = builder.module.globals.get("set_places")
    if table is None:
        places = ([bit for bit in range(8) if byte >> bit & 1] for byte in range(256))
        nibbles = [sum(bit << 4 * i for i, bit in enumerate(own)) for own in places]
        content = ir.Constant(ir.ArrayType(INT, 256), nibbles)
        table = cgutils.global_constant(builder.module, "set_places", content)
    mask = builder.zext(builder.bitcast(bits, ir.IntType(WIDTH)), _LONG)
    low, high = builder.and_(mask, _LONG(255)), builder.lshr(mask, _LONG(8))
    first, second = (
        builder.zext(builder.load(builder.gep(table, [_LONG(0), byte])), _LONG)
        for byte in (low, high)
    )
    second = builder.or_(second, _LONG(0x88888888))
    both = builder.or_(first, builder.shl(second, builder.mul(builder.ctpop(low), _LONG(4))))
    words = (builder.trunc(builder.lshr(both, _LONG(shift)), INT) for shift in (0, 32))
    spread = builder.shuffle_vector(*(broadcast(builder, w, _HALF) for w in words), COUNTING)
    shifted = builder.lshr(spread, _ints(4 * (lane % _HALF) for lane in range(WIDTH)))
    return builder.and_(shifted, broadcast(builder, INT(WIDTH - 1)))
