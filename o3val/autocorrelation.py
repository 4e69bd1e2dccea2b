"""The error of the mean of a Markov chain, its autocorrelation time, and the blocks that several columns can share.

The error of one series follows from its spectrum S(k): its k-th cosine mode has the variance S(k), and its mean the
variance S(0). So S is modelled on the first modes, as a floor that is flat or falls like a Lorentzian, and perhaps a
second Lorentzian for a slow mode. ln S(0) is averaged over a grid of such models, each with its prior weight and its
likelihood (Whittle, Ark. Mat. 2, 423). The reference implementation is `error_of_a_chain` in tests/textbook/chains.py.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from o3val.errors import warn
from o3val.types import Array, record

MODES = 200
FLOORS = {math.inf: 0.8} | dict.fromkeys(np.geomspace(6, 400, 8), 0.2 / 8)  # the k of each knee, and its prior weight
SLOW_KNEES = np.geomspace(1, 100, 8)
SLOW_HEIGHTS = {0.0: 0.6} | dict.fromkeys(np.geomspace(1, 100, 8), 0.4 / 8)  # over the floor's, and their prior weights
FEWEST_SAMPLES = 8  # that can show an autocorrelation
POOLED_PULL = 2.0  # in errors, from which the autocorrelation at lag one counts, in the mean over columns
WORST_PULL = 4.0  # and in the worst column
WINDOW = 4  # in τ_int: the lag at which the sum over the autocorrelation ends
BLOCK = 8  # in τ_int, roughly: the length of a block
FEWEST_BLOCKS = 20
SLOW_MODE = 0.1  # the chance, for all columns together, below which blocks are too short
TOLERATED = 1.2  # the factor on their errors that this refers to
COMBINED_COLUMNS = 32  # that are searched for a slow mode, with their principal components
LATER_COLUMNS = 8  # that `later_correlation` looks at; neighbouring time slices would add little
LATER_PULL = 6.0  # in errors, which chance reaches at none of a million lags


def cosine_modes(samples: Array) -> Array:
    """Give the first cosine modes along the first axis. For independent samples, each scatters as their mean does."""
    from scipy.fft import dct  # slow to load, and the exact results do without

    return dct(samples - samples[0], axis=0, norm="ortho", overwrite_x=True)[1 : MODES + 1] / math.sqrt(len(samples))


@lru_cache(maxsize=8)
def _models(count: int) -> tuple[Array, Array]:
    """Give S(0)/S(k) as models x modes, and the part of -2 ln(prior · likelihood) that the data have no part in."""
    if count + 1 < FEWEST_SAMPLES:
        return np.ones((1, count)), np.zeros(1)
    k = np.arange(1, count + 1)
    floors = 1 / (1 + (k / np.array([*FLOORS])[:, None, None, None]) ** 2)
    heights = np.array([*SLOW_HEIGHTS])[:, None, None]
    shapes = (floors + heights / (1 + (k / SLOW_KNEES[:, None]) ** 2)) / (1 + heights)
    priors = np.outer([*FLOORS.values()], [*SLOW_HEIGHTS.values()]).repeat(SLOW_KNEES.size)
    return 1 / shapes.reshape(-1, count), np.log(shapes).sum(axis=-1).ravel() - 2 * np.log(priors)


class MeanError:
    """The error √S(0) of the mean of each series, from its `cosine_modes` as modes x series."""

    def __init__(self, modes: Array) -> None:
        self._falls, penalties = _models(len(modes))
        self._unit = np.abs(modes).max(axis=0)  # the squares of tiny numbers would underflow
        power = (modes / (self._unit + 1e-300)) ** 2
        self._logs = np.log(self._falls @ power / len(modes) + 1e-300)  # each model's fit of ln S(0)
        chi2 = len(modes) * self._logs + penalties[:, None]
        weights = np.exp((chi2.min(axis=0) - chi2) / 2)
        self._weights = weights / weights.sum(axis=0)

    @property
    def error(self) -> Array:
        return self._unit * np.exp(np.sum(self._weights * self._logs, axis=0) / 2)

    def chance_below(self, error: Array) -> Array:
        """Give the probability that each true error is smaller than the given one."""
        return np.sum(self._weights, axis=0, where=self._unit * np.exp(self._logs / 2) < error)

    @property
    def short(self) -> Array:
        """For each series, whether S(k) surely has fallen to half at the mode that is as long as the longest blocks."""
        return (self._falls[:, :FEWEST_BLOCKS][:, -1] > 2) @ self._weights > 0.9


def chain_error(samples: Array) -> Array:
    """Give the error of the mean of each column of samples x series, from that column alone."""
    return MeanError(cosine_modes(samples)).error


def warn_of_a_short_chain() -> None:
    warn(
        "The chain is short for its autocorrelation, or its parts disagree. The errors hold the scatter that can be "
        "seen, and may still be too small. Run for longer."
    )


def lagged_products(series: Array) -> Array:
    """Return Σ_i x[i] x[i + lag] for the lags 0 to n - 1, along the first axis and summed over the second."""
    size = 2 ** math.ceil(math.log2(2 * len(series)))  # so that no lag wraps round
    power = sum(np.abs(np.fft.rfft(column, size, axis=0)) ** 2 for column in series.swapaxes(0, 1))
    return np.fft.irfft(power, axis=0)[: len(series)]


def _standardised(samples: Array) -> Array:
    """Return the columns that vary, with mean zero and variance one."""
    table = samples.reshape(len(samples), samples[0].size)
    table = table[:, np.ptp(table, axis=0) > 0]
    table = (table - table.mean(axis=0)) / np.ptp(table, axis=0)  # the squares of tiny numbers would underflow
    return table / table.std(axis=0)


def _windowed_sum(z: Array) -> float:
    sums = np.cumsum(lagged_products(z)[: max(2, len(z) // 3)]) / z.size - 0.5
    lags = np.arange(sums.size)
    window = np.argmax((lags >= np.maximum(1, WINDOW * sums)) | (lags == lags[-1]))
    return float(sums[window] * (1 + (2 * window + 1) / len(z)))  # the factor undoes subtracting the series' own mean


def autocorrelation_time(samples: Array) -> float:
    """Return τ_int = 1/2 + Σ ρ(lag) of the modes that show at short lags, for a series or samples x observables.

    It is 1/2 unless the autocorrelation at lag one is significant. A drift, or a difference between runs, hardly enters
    it, so the tests for those use it. Errors come from `chain_error`.
    """
    n = len(samples)
    z = _standardised(samples)
    if n < FEWEST_SAMPLES or not z.size:
        return 0.5
    first = np.einsum("ij,ij->j", z[1:], z[:-1]) / n + 1 / n
    pooled_error = np.sqrt(np.mean((z.T @ z / n) ** 2) / n)
    tau = 0.5
    if first.mean() > POOLED_PULL * pooled_error:
        tau = max(tau, _windowed_sum(z))
    if first.max() > WORST_PULL / n**0.5:
        tau = max(tau, _windowed_sum(z[:, [first.argmax()]]))
    return tau


def principal_components(samples: Array) -> Array:
    """Give the uncorrelated combinations of the columns, each of unit variance, from the strongest on."""
    z = _standardised(samples)
    variances, vectors = np.linalg.eigh(z.T @ z / len(z))
    beyond_rounding = np.flatnonzero(variances > 1e-8 * variances.max(initial=0))[::-1]
    return z @ (vectors[:, beyond_rounding] / np.sqrt(variances[beyond_rounding]))


@record
class Blocking:
    """How to cut a chain into nearly independent blocks."""

    tau: float
    size: int
    inflation: float = 1.0
    """what the autocorrelation leaves between blocks, as a factor on errors"""
    short: bool = False
    """whether the chain has too few samples for blocks of the right size"""

    @classmethod
    def for_time(cls, tau: float, count: int) -> Blocking:
        """Choose the blocks for an autocorrelation that falls exponentially."""
        rho = (2 * tau - 1) / (2 * tau + 1)
        reach = 2 * rho / (1 - rho**2)  # blocks of b samples miss reach/b of the variance
        size = max(1, min(math.ceil(BLOCK * reach), count // FEWEST_BLOCKS))
        return cls(tau, size, (1 - reach * (1 - rho**size) / size) ** -0.5, size < 2 * reach)

    @classmethod
    def of(cls, samples: Array) -> Blocking:
        """Choose the blocks from the short lags, or else the longest if those surely miss a slow mode in some column.

        What even the longest blocks miss of the errors of such columns is put into `inflation`.
        """
        n = len(samples)
        z = _standardised(samples)
        blocking = cls.for_time(autocorrelation_time(z), n)
        if n < FEWEST_SAMPLES or not z.size:
            return blocking
        series = z[:, :: math.ceil(z.shape[1] / COMBINED_COLUMNS)]
        if series.shape[1] > 1:  # an analysis may cancel the noise that hides a slow mode
            series = np.hstack([series, principal_components(series)])
        own = MeanError(cosine_modes(series))
        slow = own.chance_below(TOLERATED * blocking.errors(series)) < SLOW_MODE / series.shape[1]
        if not slow.any():
            return blocking
        longest = cls(max(blocking.tau, n * own.error.max() ** 2 / 2), max(1, n // FEWEST_BLOCKS))
        missed = np.mean(own.error[slow] ** 2) / np.mean(longest.errors(series[:, slow]) ** 2)
        return replace(longest, inflation=math.sqrt(max(1, missed)), short=blocking.short or own.short[slow].any())

    def deviations(self, samples: Array) -> Array:
        """Return block sums d of the samples about their mean, scaled so that dᵀd is the covariance of the mean."""
        n = len(samples)
        count = n // self.size
        sums = np.add.reduceat(samples - samples.mean(axis=0), np.arange(count) * n // count, axis=0)
        return sums * (self.inflation * math.sqrt(count / (count - 1)) / n)

    def errors(self, samples: Array) -> Array:
        return np.linalg.norm(self.deviations(samples), axis=0)


def warn_of_later_correlation(samples: Array) -> None:
    if lag := later_correlation(samples.reshape(len(samples), -1)):
        warn(
            f"The samples are correlated at the lag {lag}, so the errors may be too small. Streams that are stored "
            "step by step look like that, and so do several sources that are stored one after the other. Reorder "
            f"the rows so that such samples follow each other: np.concatenate([rows[i::{lag}] for i in range({lag})])."
        )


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
    if not z.size or n < FEWEST_SAMPLES:
        return None
    correlation = lagged_products(z.T)[1 : n // 2 + 1] / z.size  # from the lag one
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
