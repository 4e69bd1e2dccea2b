"""What a method is given, and what it may give back."""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.basis import basis_type
from o3val.errors import InputError
from o3val.statistics import sigmas_at
from o3val.types import Array, as_numbers, record

LEVELS = (0.5, 0.999)  # below, an interval could be widened at hardly any cost in its score


@record
class Problem:
    """What a method is given, in lattice units. The method returns the smeared density at `energies`, with errors.

    The data are C(t) = ∫ dω ρ(ω) b_t(ω), and the question is ∫ dω ρ(ω) δ(ω, E, width) for each energy E.

    Attributes
    ----------
    samples : array, shape (samples, slices)
        The correlator, in the order of its Markov chain.
    times : array of int, shape (slices,)
        The t of each slice. They need not be consecutive.
    period : int
        The time extent T.
    threshold : float
        ρ vanishes below this energy.
    kernel : str
        The name of δ in `o3val.KERNELS`.
    width : float
        The width ε of the kernel.
    energies : array, shape (targets,)
        Where the smeared density is asked for.
    positive : bool
        Whether ρ ≥ 0 is known. Any other branch then has one sign, which may be either.
    axis : str
        The name of the basis b_t, as for `o3val.reconstruct`.
    partner : bool
        Whether the second branch of the basis is the one asked for.
    """

    samples: Array
    times: Array
    period: int
    threshold: float
    kernel: str
    width: float
    energies: Array
    positive: bool = True
    axis: str = "exp"
    partner: bool = False

    @property
    def mean(self) -> Array:
        """The mean of the samples, with an entry for each slice."""
        return self.samples.mean(axis=0)

    @property
    def covariance(self) -> Array:
        """The covariance of the mean, as slices x slices, as if the samples were independent."""
        return np.cov(self.samples.T) / len(self.samples)

    def basis(self, omega: ArrayLike, *, other: bool = False) -> Array:
        """Give b_t(`omega`) as energies x slices. With `other`, give the branch that is not asked for, or zero."""
        basis = basis_type(self.axis)(self.times, self.period, self.partner)
        branches = basis(as_numbers(omega, "energies").ravel())
        return branches[1:].sum(axis=0) if other else branches[0]


Draw = tuple[Problem, Array]
"""A problem and its true answer."""


class Interval(NamedTuple):
    """A method's answer as `lower` and `upper` ends, which hold each true value with the probability `level`."""

    lower: ArrayLike
    upper: ArrayLike
    level: float


class Decline(Exception):
    """A method raises this, with the reason as its message, on a problem that it is not made for."""


class MethodError(Exception):
    """A method gave no usable answer. The first line of the message is the reason."""


class TimedOut(MethodError):
    """It took too long."""


class Unloadable(MethodError):
    """It could not be imported, so it will answer nothing."""

    WORDS = "cannot be loaded"


class Answer(NamedTuple):
    """A checked answer. An interval stands here as its centre, and the error of a normal distribution that gives it."""

    values: Array
    errors: Array
    level: float | None = None
    seconds: float = np.nan
    unusable: Array | bool = False
    """where the method marked its own result as not to be used"""


def _two_rows(pair: Any, size: int, what: str) -> Array:
    try:
        array = np.asarray(pair)
        array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise MethodError(f"wrong shape or type: expected {what}, {size} real numbers each") from None
    if array.shape != (2, size):
        raise MethodError(f"wrong shape: expected {what}, (2, {size}), and got {array.shape}")
    return array


def check_answer(answer: Any, size: int, *, wild: bool = False) -> Answer:
    """Check what a method returned. On a `wild` task, the entries that a masked array hides count as unusable."""
    is_interval = isinstance(answer, tuple) and len(answer) == 3 and np.ndim(answer[2]) == 0
    pair = answer[:2] if is_interval else answer
    rows = _two_rows(pair, size, "lower and upper ends" if is_interval else "values and errors")
    unusable = np.zeros(size, bool)
    if wild:
        unusable = np.ma.getmaskarray(pair[0]) | np.ma.getmaskarray(pair[1])
        rows[:, unusable] = 0
    if not np.all(np.abs(rows) < 1e100):
        raise MethodError("returned NaN or an infinite number")
    if not is_interval:
        values, errors = rows
        if np.any(errors < 0):
            raise MethodError("returned a negative error")
        return Answer(values, errors, unusable=unusable)
    lower, upper = rows
    level = float(answer[2])
    if not LEVELS[0] <= level <= LEVELS[1] or np.any(upper < lower):
        raise MethodError(f"an interval needs lower ≤ upper, and a level from {LEVELS[0]} to {LEVELS[1]}")
    return Answer((lower + upper) / 2, (upper - lower) / 2 / sigmas_at(level), level, unusable=unusable)


def _cpu_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def answer_of(method: Callable[[Problem], object], problem: Problem, wild: bool) -> Answer:
    """Call a method, time it, and check its answer. On a wild task, the library's refusal of the data declines them."""
    size = problem.energies.size
    start = _cpu_time()
    try:
        answer = method(problem)
    except InputError as refusal:
        if wild:
            raise Decline(str(refusal)) from refusal
        raise
    return check_answer(answer, size, wild=wild)._replace(seconds=_cpu_time() - start)
