"""Two small loops that the update and the estimators share."""

import numpy as np

from o3val.jit import compiled, inlined
from o3val.lattice.streams import i64, u64
from o3val.types import Array

PARTS = 16


@inlined
def positions(flags: Array, bit: int, out: Array) -> int:
    """List the indices of the flags that have a bit set, and return their number. It takes no branch.

    The plain twin is `np.flatnonzero((flags >> bit) & 1)`. Each index is written, and kept only if its bit is set.
    """
    count = 0
    for x in range(flags.size):
        out[u64(count)] = x
        count += (i64(flags[x]) >> bit) & 1
    return count


@compiled
def dot(a: Array, b: Array) -> float:
    """Return Σ a[i] b[i] over the length of `a`, through `PARTS` partial sums.

    Left to the compiler, the order would change with the processor, and between fresh and cached code.
    """
    sums = np.zeros(PARTS, a.dtype)
    whole = a.size // PARTS * PARTS
    for start in range(0, whole, PARTS):
        for i in range(PARTS):
            sums[i] += a[u64(start + i)] * b[u64(start + i)]
    for half in 8, 4, 2, 1:
        for i in range(half):
            sums[i] += sums[i + half]
    for i in range(whole, a.size):
        sums[0] += a[i] * b[i]
    return np.float64(sums[0])
