"""The bootstrap, and numbers with errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from o3val.autocorrelation import Blocking, MeanError, cosine_modes, warn_of_a_short_chain, warn_of_later_correlation
from o3val.errors import InputError, check_number, check_seed, check_type
from o3val.types import Array, as_numbers

BOOTSTRAP_SAMPLES = 800
SHARED_BLOCKS = 200  # at least, for the correlation of two results; they measure it to 0.07 or better


@dataclass(frozen=True)
class Estimate:
    """A `value` with its standard `error`. It prints as 0.0961(17)."""

    value: float
    error: float

    def __str__(self) -> str:
        if not (math.isfinite(self.value) and 0 < self.error < math.inf) or self.error < 1e-15 * abs(self.value):
            return f"{self.value:.10g}"
        last = int(f"{self.error:.1e}".split("e")[1]) - 1  # the place of the error's second digit
        power = math.floor(math.log10(max(abs(self.value), self.error)))
        if last > 0 or power < -4:
            power = max(power, last + 1)
            return f"{Estimate(self.value / 10.0**power, self.error / 10.0**power)}e{power}"
        error = f"{self.error:.1f}" if last == -1 else f"{self.error / 10.0**last:.0f}"
        return f"{self.value:.{-last}f}({error})"


def percent_text(share: float) -> str:
    """Write a fraction in percent, with two significant digits and without an exponent: 0.13%, or 250%."""
    return np.format_float_positional(100 * share, precision=2, fractional=False, trim="-") + "%"


def interval_text(lower: float, upper: float) -> str:
    """Write an interval as [0.181, 0.227], with two digits of the width, rounded outwards."""
    if not 0 < upper - lower < math.inf:
        return f"[{lower:.4g}, {upper:.4g}]"
    unit = 10.0 ** math.floor(math.log10(upper - lower) - 1)
    return f"[{math.floor(lower / unit) * unit:.12g}, {math.ceil(upper / unit) * unit:.12g}]"


def sigmas_at(level: float) -> float:
    """Return the half width, in errors, of a normal distribution's interval."""
    check_number("the level", level, 1e-9, 1 - 1e-9)
    return NormalDist().inv_cdf((1 + level) / 2)


def bootstrap_picks(blocks: int, seed: int, count: int) -> Iterator[Array]:
    """Yield how often each sample holds each block, in batches of samples x blocks."""
    check_seed(seed)
    check_number("the number of samples", count, 1, 1e7, whole=True)
    rng = np.random.default_rng(seed)
    for size in np.diff([*range(0, count, 1 + 2_000_000 // blocks), count]):
        picks = rng.integers(blocks, size=(size, blocks)) + blocks * np.arange(size)[:, None]
        yield np.bincount(picks.ravel(), minlength=picks.size).reshape(picks.shape)


def resample(deviations: Array, seed: int, count: int = BOOTSTRAP_SAMPLES) -> Array:
    """Return bootstrap fluctuations of the mean. One seed and one number of blocks pick the same blocks."""
    return np.concatenate([picks @ deviations for picks in bootstrap_picks(len(deviations), seed, count)])


def shared_blocks(own: Array, by_sample: Array) -> Array:
    """Move the deviations `own` (blocks x results) to blocks that depend only on the number of samples.

    Two analyses of one chain choose their own blocks, so their deviations cannot be paired. Sums of
    `by_sample` (samples x results) over fixed blocks can be, but may miss some autocorrelation. This
    rotates `own`, which keeps its covariance, as close to those sums as possible (Procrustes' problem).
    """
    size = max(1, len(by_sample) // SHARED_BLOCKS)
    if len(own) == len(by_sample) // size:
        return own
    sums = Blocking(tau=0.5, size=size).deviations(by_sample)
    errors = np.linalg.norm(own, axis=0) + 1e-300
    left, _, right = np.linalg.svd((sums / errors) @ (own / errors).T, full_matrices=False)
    return left @ (right @ own)


def estimate(samples: ArrayLike, function: Callable[[Array], float] = float, *, seed: int = 0) -> Estimate:
    """Evaluate a function of the mean of a Markov chain, with an error that allows for autocorrelation.

    The function is evaluated on the mean plus each cosine mode of the chain. That gives the modes of the result's own
    series, and its error follows from those alone (docs/methods.md).

    Parameters
    ----------
    samples : array_like, shape (samples,) or (samples, observables)
        In the order of the chain.
    function : callable
        From the mean of the samples to one number. By default it is that mean itself.
    seed : int
        It draws the sign with which each mode is added, which matters only where the function is not linear.

    Warns
    -----
    DataWarning
        If the chain is too short for its autocorrelation, or its parts disagree.

    Examples
    --------
    >>> import o3val
    >>> o3val.estimate([[1.0, 2.1], [1.2, 1.9], [0.8, 2.0]], lambda mean: mean[0] / mean[1]).value
    0.5
    """
    samples = np.atleast_1d(as_numbers(samples, "samples"))
    check_type("the function", function, Callable, "a function of the mean")
    if len(samples) < 2 or (function is float and samples.ndim > 1):
        raise InputError("give two samples or more; and if each is a row, a function from their mean to one number.")
    check_seed(seed)
    mean = samples.mean(axis=0)
    value = float(function(mean))
    modes = cosine_modes(samples)
    signs = np.random.default_rng(seed).choice([-1, 1], len(modes))
    changes = [float(function(mean + sign * mode)) - value for sign, mode in zip(signs, modes, strict=True)]
    own = MeanError(np.array(changes)[:, None])
    if own.short:
        warn_of_a_short_chain()
    warn_of_later_correlation(samples)
    return Estimate(value, float(own.error[0]))
