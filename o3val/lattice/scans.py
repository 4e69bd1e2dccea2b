"""Running sums and maxima along the runs of a row: the only hand-written LLVM code, with its plain twin.

`scan(values, linked, size)` works in place. linked[x] is `LINKED` if site x continues the run of x - 1, and else 0.
The vector code needs arrays from `row_buffer`. docs/performance.md has what it gains.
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


PLAIN = getattr(config, "DISABLE_JIT", False)
sum_rightwards = plain_scan(operator.add, 1) if PLAIN else _vector_scan(_sum, 1)
max_rightwards = plain_scan(max, 1) if PLAIN else _vector_scan(_larger, 1)
max_leftwards = plain_scan(max, -1) if PLAIN else _vector_scan(_larger, -1)
