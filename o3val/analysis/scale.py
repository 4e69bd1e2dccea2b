"""The scale m⋆ (Sec. IV)."""

import numpy as np

from o3val.errors import InputError
from o3val.types import Array, as_numbers

SCALE_CONSTANT = 0.046615


def mass_scale(correlator: Array, times: Array | None = None) -> float:
    """Find the scale m⋆ of Eq. (38), at which t C(t) = 0.046615 for t = 1/m⋆. ln t C(t) is interpolated linearly.

    Parameters
    ----------
    correlator : array_like, shape (slices,)
        The mean of the O(3) current correlator.
    times : array_like, optional
        The time of each slice. The default is 0, 1, 2, …, which gives a m⋆.

    Returns
    -------
    float
        In the inverse unit of the times.

    Raises
    ------
    InputError
        If t C(t) does not fall through that value.
    """
    values = as_numbers(correlator, "correlator")
    t = np.arange(values.size) if times is None else as_numbers(times, "times")
    if values.shape != (t.size,) or t.ndim != 1:
        raise InputError("the correlator must be one row, with a time for each value. Take the mean of samples.")
    usable = (t > 0) & np.logical_and.accumulate((values > 0) | (t <= 0))  # for as long as C is positive
    t = t[usable]
    log = np.log(t * values[usable])
    target = np.log(SCALE_CONSTANT)
    crossings = np.flatnonzero((log[:-1] >= target) & (log[1:] < target))
    if not crossings.size:
        raise InputError(f"t C(t) does not fall through {SCALE_CONSTANT}, so m⋆ is undefined. Use a longer lattice.")
    i = crossings[0]
    return float(1 / np.interp(target, log[[i + 1, i]], t[[i + 1, i]]))
