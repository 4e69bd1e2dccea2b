"""Autocorrelation times, blocks, the bootstrap, and numbers with errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_number, check_seed, check_type
from o3val.types import Array, as_numbers, record

BOOTSTRAP_SAMPLES = 800
FEWEST_BLOCKS = 20
LATER_COLUMNS = 8  # that `later_correlation` looks at; neighbouring time slices would add little
LATER_PULL = 6.0  # in errors, which chance reaches at none of a million lags
SHARED_BLOCKS = 200  # at least, for the correlation of two results; they measure it to 0.07 or better


@dataclass(frozen=True)
class Estimate:
    """A value with its standard error. It prints as 0.0961(17).

    Attributes
    ----------
    value, error : float
        Both in the same unit.
    """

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
    """Write a share in percent, with two significant digits and without an exponent: 0.13%, or 250%."""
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


def autocorrelation_time(samples: Array) -> float:
    """Return one τ_int = 1/2 + Σ ρ(lag), in samples, for a series or a table of samples x observables.

    It is 1/2 unless the lag-one autocorrelation is significant: at 2σ in the mean over columns, or
    at 4σ in the worst column. The sum ends at the first lag beyond 4 τ_int.
    """
    n = len(samples)
    table = samples.reshape(n, -1)
    table = table[:, np.ptp(table, axis=0) > 0]
    if n < 8 or not table.size:
        return 0.5
    z = (table - table.mean(axis=0)) / table.std(axis=0)
    first = np.einsum("ij,ij->j", z[1:], z[:-1]) / n + 1 / n
    pooled_error = np.sqrt(np.mean((z.T @ z / n) ** 2) / n)
    tau = 0.5
    for chosen, significant in (z, first.mean() > 2 * pooled_error), (z[:, [first.argmax()]], first.max() > 4 / n**0.5):
        if significant:
            size = 2 ** math.ceil(math.log2(2 * n))
            power = sum(np.abs(np.fft.rfft(column, size)) ** 2 for column in chosen.T)
            sums = np.cumsum(np.fft.irfft(power, size)[: max(2, n // 3)]) / chosen.size - 0.5
            lags = np.arange(sums.size)
            window = np.argmax((lags >= np.maximum(1, 4 * sums)) | (lags == lags[-1]))
            # The factor undoes the bias from subtracting the series' own mean.
            tau = max(tau, float(sums[window] * (1 + (2 * window + 1) / n)))
    return tau


def _ranked_columns(samples: Array) -> Array:
    """Rank a few columns, with equal ranks for equal values, as columns x samples of mean zero and variance one.

    A column that mostly has one value is left out, since its few others would pass for a pattern.
    """
    rows = []
    for j in np.unique(np.linspace(0, samples.shape[1] - 1, LATER_COLUMNS).astype(int)):
        _, level, repeats = np.unique(samples[:, j], return_inverse=True, return_counts=True)
        if repeats.max() < 0.8 * len(samples):
            ranks = (np.cumsum(repeats) - repeats / 2)[level] - len(samples) / 2
            rows.append(ranks / np.sqrt(ranks @ ranks / len(samples)))
    return np.array(rows)


def later_correlation(samples: Array) -> int | None:
    """Find a lag at which the correlation of a table of samples x observables rises again, if there is one.

    Chains that were stored step by step show that, and `autocorrelation_time` cannot see it. The autocorrelation is
    pooled over the ranks of some columns, so that heavy tails do no harm. Its error is Bartlett's.
    """
    n = len(samples)
    z = _ranked_columns(samples)
    if not z.size or n < 8:
        return None
    size = 2 ** math.ceil(math.log2(1.5 * n + 1))  # so that no lag up to n/2 wraps round
    power = np.sum(np.abs(np.fft.rfft(z, size)) ** 2, axis=0)
    correlation = np.fft.irfft(power)[1 : n // 2 + 1] / z.size  # from the lag one
    early = correlation[: np.argmax(np.append(correlation, 0) <= 0)]
    error = np.sqrt(np.mean((z @ z.T / n) ** 2) * (1 + 2 * early @ early) / n)
    rise = correlation - np.maximum(0, np.minimum.accumulate(correlation))
    if rise.max() < LATER_PULL * error:
        return None
    # Its multiples may be about as high, so the first high peak is taken.
    first = int(np.argmax(rise > 0.7 * rise.max()))
    peak = first + int(np.argmax(rise[first : first + first // 2 + 1]))
    if correlation[:peak].min() < -0.8 * correlation[peak]:
        return None  # a series that swings to and fro has smaller errors than it seems to, not larger ones
    return peak + 1


def start_against_end(series: Array, spread: float, tau: float) -> tuple[Array, Array, Array]:
    """Give the counts 1, 2, 4, … up to half of a series, the means of its first so many values, and their errors.

    Each error is that of the distance from the mean of the second half, if the series does not drift. `spread` is the
    scatter of one value, and `tau` the autocorrelation time.
    """
    half = len(series) // 2
    counts = np.unique([*2 ** np.arange(half.bit_length()), half])
    variances = np.minimum(1, 2 * tau / counts) + min(1, 2 * tau / (len(series) - half))
    return counts, np.cumsum(series)[counts - 1] / counts, spread * np.sqrt(variances)


@record
class Blocking:
    """How to cut a chain into nearly independent blocks."""

    tau: float
    size: int
    inflation: float
    """what an exponential autocorrelation leaves between blocks, as a factor on errors"""
    short: bool
    """whether the chain has too few samples for blocks of the right size"""

    @classmethod
    def of(cls, samples: Array) -> Blocking:
        return cls.for_time(autocorrelation_time(samples), len(samples))

    @classmethod
    def for_time(cls, tau: float, count: int) -> Blocking:
        rho = (2 * tau - 1) / (2 * tau + 1)
        reach = 2 * rho / (1 - rho**2)  # blocks of b samples miss reach/b of the variance
        size = max(1, min(math.ceil(8 * reach), count // FEWEST_BLOCKS))
        return cls(tau, size, (1 - reach * (1 - rho**size) / size) ** -0.5, size < 2 * reach)

    def deviations(self, samples: Array) -> Array:
        """Return block sums d of the samples about their mean, scaled so that dᵀd is the covariance of the mean."""
        n = len(samples)
        count = n // self.size
        sums = np.add.reduceat(samples - samples.mean(axis=0), np.arange(count) * n // count, axis=0)
        return sums * (self.inflation / n * math.sqrt(count / (count - 1)))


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
    sums = Blocking(tau=0.5, size=size, inflation=1.0, short=False).deviations(by_sample)
    errors = np.linalg.norm(own, axis=0) + 1e-300
    left, _, right = np.linalg.svd((sums / errors) @ (own / errors).T, full_matrices=False)
    return left @ (right @ own)


def estimate(samples: ArrayLike, function: Callable[[Array], float] = float, *, seed: int = 0) -> Estimate:
    """Evaluate a function of the mean of a Markov chain, with an error that allows for autocorrelation.

    Parameters
    ----------
    samples : array_like, shape (samples,) or (samples, observables)
        In the order of the chain.
    function : callable
        From the mean of the samples to one number. By default it is that mean itself.
    seed : int
        It draws the bootstrap samples, which are taken over blocks.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If there are fewer than two samples, or several observables without a function.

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
    mean = samples.mean(axis=0)
    values = [function(mean + each) for each in resample(Blocking.of(samples).deviations(samples), seed)]
    return Estimate(float(function(mean)), float(np.std(values, ddof=1)))
