"""What a method is given, and what it may give back."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from o3val.data.basis import basis_type
from o3val.statistics import sigmas_at
from o3val.types import Array, as_numbers, record

LEVELS = (0.5, 0.999)  # below, an interval could be widened at hardly any cost in its score


@record
class Problem:
    """What a method is given, in lattice units. It returns ρ_ε at `energies`, and the errors."""

    samples: Array
    """samples x time slices"""
    times: Array
    period: int
    threshold: float
    """ρ vanishes below this"""
    kernel: str
    """a name in `o3val.KERNELS`"""
    width: float
    energies: Array
    positive: bool = True
    """whether ρ ≥ 0 is known. Any other branch then has one sign, which may be either."""
    axis: str = "exp"
    """the name of the basis"""
    partner: bool = False
    """whether the second branch is the one asked for"""

    @property
    def mean(self) -> Array:
        return self.samples.mean(axis=0)

    @property
    def covariance(self) -> Array:
        """Of the mean, as if the samples were independent."""
        return np.cov(self.samples.T) / len(self.samples)

    def basis(self, omega: ArrayLike, *, other: bool = False) -> Array:
        """b_t(ω) of the density that is asked for, as ω x t; or that of the `other` branch, if there is one."""
        values = basis_type(self.axis)(self.times, self.period, self.partner)(as_numbers(omega, "energies").ravel())
        return values[1:].sum(axis=0) if other else values[0]


Draw = tuple[Problem, Array]
"""A problem and its true answer."""


@record
class Task:
    description: str
    make: Callable[[Generator, int, int], Draw]
    """from the generator, the index of the draw, and the number of draws"""
    most_draws: int = 10_000


class Interval(NamedTuple):
    """An answer that claims to hold each true value with the probability `level`."""

    lower: ArrayLike
    upper: ArrayLike
    level: float


class Decline(Exception):
    """A method raises this, with the reason, on a task that it is not made for."""


class MethodError(Exception):
    """A method gave no usable answer. The message is the reason."""


class Answer(NamedTuple):
    """An interval stands here as its centre, and the error of the normal distribution that would give it."""

    values: Array
    errors: Array
    level: float | None = None
    seconds: float = np.nan


def _two_rows(pair: Any, size: int, what: str) -> Array:
    try:
        array = np.asarray(pair)
        array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise MethodError(f"wrong shape or type: expected {what}, {size} real numbers each") from None
    if array.shape != (2, size):
        raise MethodError(f"wrong shape: expected {what}, (2, {size}), and got {array.shape}")
    if not np.all(np.abs(array) < 1e100):
        raise MethodError("returned NaN or an infinite number")
    return array


def check_answer(answer: Any, size: int) -> Answer:
    if isinstance(answer, tuple) and len(answer) == 3 and np.ndim(answer[2]) == 0:
        (lower, upper), level = _two_rows(answer[:2], size, "lower and upper ends"), float(answer[2])
        if not LEVELS[0] <= level <= LEVELS[1] or np.any(upper < lower):
            raise MethodError(f"an interval needs lower ≤ upper, and a level from {LEVELS[0]} to {LEVELS[1]}")
        return Answer((lower + upper) / 2, (upper - lower) / 2 / sigmas_at(level), level)
    values, errors = _two_rows(answer, size, "values and errors")
    if np.any(errors < 0):
        raise MethodError("returned a negative error")
    return Answer(values, errors)
