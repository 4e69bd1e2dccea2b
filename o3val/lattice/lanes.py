"""Loops over a row that the compiler cannot vectorise by itself, in portable LLVM vector code.

All but `dot` take their arrays from `row_buffer`, whose padding lets them work on whole vectors.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from o3val.jit import glue, lean
from o3val.lattice.streams import u64
from o3val.types import Array

LANES = 16
_SET_BITS = np.argsort(~np.arange(256)[:, None] >> np.arange(8) & 1, kind="stable").astype(np.uint32).ravel()
"""For each byte in turn, eight indices of bits: first those that are set."""
_WORD = ir.IntType(32)
_intrinsic: Callable[[Any], Any] = intrinsic


@glue
def row_buffer(size: int, dtype: Any) -> Array:
    return np.zeros((size // LANES + 2) * LANES, dtype)


def _at(context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int, element: Any = _WORD) -> Any:
    """A pointer to `lanes` elements of an array."""
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, ir.VectorType(element, lanes).as_pointer())


def _scan(combine: Callable[[Any, Any, Any], Any], step: int) -> Any:
    """`scan(values, linked, size)` accumulates in place, in the direction `step`, along runs of linked sites.

    linked[x] is -1 if x continues the run of x - 1, and otherwise 0. A word of zeros must be neutral to `combine`.
    """
    vector = ir.VectorType(_WORD, LANES)

    def shifted(builder: Any, lanes: Any, distance: int, fill: int) -> Any:
        sources = [i - step * distance if 0 <= i - step * distance < LANES else LANES for i in range(LANES)]
        return builder.shuffle_vector(lanes, vector([fill] * LANES), vector(sources))

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        (values, linked, size), number = arguments, arguments[2].type
        blocks, carry = builder.udiv(size, number(LANES)), cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, builder.add(blocks, number(1))) as loop:
            first = builder.mul(loop.index if step > 0 else builder.sub(blocks, loop.index), number(LANES))
            place = _at(context, builder, signature.args[0], values, first, LANES)
            gates = _at(context, builder, signature.args[1], linked, builder.add(first, number(int(step < 0))), LANES)
            total, reached = builder.load(place, align=4), builder.load(gates, align=4)
            for power in range(LANES.bit_length() - 1):
                total = combine(builder, total, builder.and_(shifted(builder, total, 2**power, 0), reached))
                reached = builder.and_(reached, shifted(builder, reached, 2**power, -1))
            total = combine(builder, total, builder.and_(builder.load(carry), reached))
            builder.store(total, place, align=4)
            builder.store(builder.shuffle_vector(total, total, vector([(LANES - 1) * (step > 0)] * LANES)), carry)

    return intrinsic(lambda _, values, linked, size: (types.void(values, linked, types.int64), emit))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(">", a, b), a, b)


def _float_sum(builder: Any, a: Any, b: Any) -> Any:
    floats = ir.VectorType(ir.FloatType(), LANES)
    return builder.bitcast(builder.fadd(builder.bitcast(a, floats), builder.bitcast(b, floats)), a.type)


sum_rightwards, max_rightwards, max_leftwards = _scan(_float_sum, 1), _scan(_larger, 1), _scan(_larger, -1)


@_intrinsic
def _copy_eight(_: Any, source: Any, start: Any, out: Any, to: Any, offset: Any) -> Any:
    """out[to : to + 8] = source[start : start + 8] + offset"""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, start, out, to, offset = arguments
        eight = builder.load(_at(context, builder, signature.args[0], source, start, 8), align=4)
        offsets = builder.shuffle_vector(builder.insert_element(eight, offset, _WORD(0)), eight, eight.type(None))
        builder.store(builder.add(eight, offsets), _at(context, builder, signature.args[2], out, to, 8), align=4)

    return types.void(source, types.uint64, out, types.uint64, types.uint32), emit


@lean
def positions(flags: Array, bit: np.uint64, out: Array) -> int:
    """List the indices of the bytes that have a bit set, and return their number. It takes no branch."""
    words, count = flags.view(u64), u64(0)
    for k in range(words.size - 1):
        eight = (words[k] >> bit) & u64(0x0101010101010101)
        _copy_eight(_SET_BITS, (eight * u64(0x0102040810204080)) >> u64(56) << u64(3), out, count, 8 * k)
        count += (eight * u64(0x0101010101010101)) >> u64(56)
    return int(np.int64(count))


@_intrinsic
def _dot_of_blocks(_: Any, a: Any, b: Any, blocks: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = context.get_value_type(signature.return_type)
        sums = cgutils.alloca_once_value(builder, ir.VectorType(element, LANES)(None))
        with cgutils.for_range(builder, arguments[2]) as loop:
            first = builder.mul(loop.index, loop.index.type(LANES))
            places = (_at(context, builder, signature.args[k], arguments[k], first, LANES, element) for k in (0, 1))
            product = builder.fmul(*(builder.load(place, align=4) for place in places))
            builder.store(builder.fadd(builder.load(sums), product), sums)
        total = builder.load(sums)
        for power in reversed(range(LANES.bit_length() - 1)):
            partners = ir.VectorType(_WORD, LANES)([i ^ 2**power for i in range(LANES)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, partners))
        return builder.extract_element(total, _WORD(0))

    return (a.dtype(a, b, types.int64), emit) if a.layout == b.layout == "C" and a.dtype == b.dtype else None


@lean
def dot(a: Array, b: Array) -> float:
    """Σ a[i] b[i] over the length of `a`, in one fixed order.

    Left to the compiler, the order would change with the processor, and between fresh and cached code.
    """
    total = _dot_of_blocks(a, b, a.size // LANES)
    for i in range(u64(a.size // LANES * LANES), u64(a.size)):
        total += a[i] * b[i]
    return float(np.float64(total))
