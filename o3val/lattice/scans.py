"""Running sums and maxima along the runs of a row, and the places of its flags: the only hand-written LLVM code.

`scan(values, linked, size)` works in place. linked[x] is `LINKED` if site x continues the run of x - 1, and else 0.
The vector code needs arrays from `row_buffer`. Each piece stands beside its reference implementation,
and docs/performance.md has what it gains.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from o3val.jit import inlined
from o3val.types import Array

LANES, LINKED = 16, np.uint32(2**32 - 1)
Scan = Callable[[Array, Array, int], None]


@inlined
def row_buffer(size: int, dtype: type) -> Array:
    return np.zeros((size // LANES + 2) * LANES, dtype)


def plain_scan(combine: Callable[[Any, Any], Any], step: int) -> Scan:
    """Return a scan that goes rightwards if `step` is 1, and leftwards if it is -1."""

    @inlined
    def scan(values: Array, linked: Array, size: int) -> None:
        for x in range(1, size) if step > 0 else range(size - 2, -1, -1):
            if linked[max(x, x - step)]:
                values[x] = combine(values[x], values[x - step])

    return scan


def _vector_scan(combine: Callable[..., ir.Value], step: int) -> Any:
    """Build the scan from vector instructions.

    Each block of `LANES` sites takes log₂ `LANES` shifts, and then the carry of the block before.
    """
    vector = ir.VectorType(ir.IntType(32), LANES)

    def emit(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]) -> None:
        def block(argument: int, first: ir.Value) -> ir.Value:
            array = context.make_array(signature.args[argument])(context, builder, arguments[argument])
            return builder.bitcast(builder.gep(array.data, [first]), vector.as_pointer())

        def shifted(lanes: ir.Value, distance: int, fill: int) -> ir.Value:
            sources = [i - step * distance if 0 <= i - step * distance < LANES else LANES for i in range(LANES)]
            return builder.shuffle_vector(lanes, vector([fill] * LANES), vector(sources))

        number = arguments[2].type
        blocks = builder.udiv(arguments[2], number(LANES))
        carry = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, builder.add(blocks, number(1))) as loop:
            first = builder.mul(loop.index if step > 0 else builder.sub(blocks, loop.index), number(LANES))
            total = builder.load(block(0, first), align=4)
            reached = builder.load(block(1, builder.add(first, number(int(step < 0)))), align=4)
            for distance in 1, 2, 4, 8:
                total = combine(builder, total, builder.and_(shifted(total, distance, 0), reached))
                reached = builder.and_(reached, shifted(reached, distance, -1))
            total = combine(builder, total, builder.and_(builder.load(carry), reached))
            builder.store(total, block(0, first), align=4)
            builder.store(builder.shuffle_vector(total, total, vector([(LANES - 1) * (step > 0)] * LANES)), carry)

    return intrinsic(lambda _, values, linked, size: (types.void(values, linked, types.int64), emit))


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return builder.select(builder.icmp_unsigned(">", a, b), a, b)


def _sum(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    floats = ir.VectorType(ir.FloatType(), LANES)
    return builder.bitcast(builder.fadd(builder.bitcast(a, floats), builder.bitcast(b, floats)), a.type)


@inlined
def plain_positions(flags: Array, bit: int, out: Array) -> int:
    """List in `out` the indices of the bytes `flags` that have a bit set, and return their number."""
    count = 0
    for x in range(flags.size):
        out[count] = x  # which is kept only if the bit is set, and so needs no branch
        count += (int(flags[x]) >> bit) & 1
    return count


def _emit_positions(context: Any, builder: ir.IRBuilder, signature: Any, arguments: list[ir.Value]) -> ir.Value:
    """Do the same for eight flags at a time. Their bits pick a row of a table, which lists the set ones first."""
    flags, out = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 2))
    byte, word, number = ir.IntType(8), ir.IntType(32), ir.IntType(64)
    eight_bytes, eight_words = ir.VectorType(byte, 8), ir.VectorType(word, 8)
    places = [eight_words(sorted(range(8), key=lambda i: -(bits >> i & 1))) for bits in range(256)]
    table = cgutils.global_constant(builder, "places", ir.ArrayType(eight_words, 256)(places))
    wanted = eight_bytes([1 << signature.args[1].literal_value] * 8)
    count = cgutils.alloca_once_value(builder, number(0))
    starts = cgutils.alloca_once_value(builder, eight_words([0] * 8))
    with cgutils.for_range(builder, builder.udiv(flags.nitems, number(8))) as loop:
        block = builder.load(builder.gep(builder.bitcast(flags.data, eight_bytes.as_pointer()), [loop.index]), align=1)
        is_set = builder.icmp_unsigned("!=", builder.and_(block, wanted), eight_bytes(None))
        bits = builder.zext(builder.bitcast(is_set, byte), number)
        indices = builder.add(builder.load(builder.gep(table, [number(0), bits])), builder.load(starts))
        end = builder.gep(out.data, [builder.load(count)])
        builder.store(indices, builder.bitcast(end, eight_words.as_pointer()), align=4)
        builder.store(builder.add(builder.load(count), builder.ctpop(bits)), count)
        builder.store(builder.add(builder.load(starts), eight_words([8] * 8)), starts)
    return builder.load(count)


@intrinsic(prefer_literal=True)
def _vector_positions(_: Any, flags: Any, bit: Any, out: Any) -> Any:
    return types.int64(flags, bit, out), _emit_positions


PLAIN = getattr(config, "DISABLE_JIT", False)
sum_rightwards = plain_scan(operator.add, 1) if PLAIN else _vector_scan(_sum, 1)
max_rightwards = plain_scan(max, 1) if PLAIN else _vector_scan(_larger, 1)
max_leftwards = plain_scan(max, -1) if PLAIN else _vector_scan(_larger, -1)
positions: Any = plain_positions if PLAIN else _vector_positions
