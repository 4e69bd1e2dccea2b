"""Two small loops that the update and the estimators share."""

import numpy as np

from o3val.jit import inlined
from o3val.lattice.streams import i64, u64
from o3val.types import Array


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


@inlined
def total(terms: Array) -> float:
    """Return the sum of `terms`, which are overwritten. Their upper half is added to the lower, until one is left.

    Each halving is vector work. Left to the compiler, the order of a sum could change between fresh and cached code.
    """
    size = u64(terms.size)
    while size > 1:
        half = size >> u64(1)
        size -= half
        for i in range(half):
            terms[i] += terms[size + i]
    return np.float64(terms[0])
