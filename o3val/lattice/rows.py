"""The sum that the estimators share."""

import numpy as np

from o3val.jit import inlined
from o3val.lattice.streams import u64
from o3val.types import Array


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
