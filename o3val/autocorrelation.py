"""The autocorrelation of a Markov chain, and the blocks from which every error of a chain comes."""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from o3val.errors import warn
from o3val.types import Array, record

FEWEST_SAMPLES = 8  # that can show an autocorrelation
POOLED_PULL = 2.0  # in errors, from which the autocorrelation at lag one counts, in the mean over columns
WORST_PULL = 4.0  # and in the worst column
WINDOW = 4  # in τ_int: the lag at which the sum over the autocorrelation ends
BLOCK = 8  # in τ_int, roughly: the length of a block
FEWEST_BLOCKS = 20
FEWEST_BINS = 4  # whose scatter is still compared with that of the blocks
SLOW_MODE = 1e-3  # the chance below which long bins scatter too much
FURTHER_SLOW_MODE = 0.05  # the same in a chain that has shown a slow mode already
COMBINED_COLUMNS = 32  # whose principal components are searched for a slow mode too
LATER_COLUMNS = 8  # that `later_correlation` looks at; neighbouring time slices would add little
LATER_PULL = 6.0  # in errors, which chance reaches at none of a million lags


def lagged_products(series: Array) -> Array:
    """Return Σ_i x[i] x[i + lag] for the lags 0 to n - 1, along the first axis and summed over the second."""
    size = 2 ** math.ceil(math.log2(2 * len(series)))  # so that no lag wraps round
    power = sum(np.abs(np.fft.rfft(column, size, axis=0)) ** 2 for column in series.swapaxes(0, 1))
    return np.fft.irfft(power, axis=0)[: len(series)]


def _standardised(samples: Array) -> Array:
    """Return the columns that vary, with mean zero and variance one."""
    table = samples.reshape(len(samples), -1)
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
    it, so the tests for those use it. Errors come from `Blocking.of`.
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


def _with_principal_components(z: Array) -> Array:
    """Add the uncorrelated combinations of some columns. An analysis may cancel the noise that hides a slow mode."""
    some = z[:, :: math.ceil(z.shape[1] / COMBINED_COLUMNS)]
    if some.shape[1] < 2:
        return z
    variances, vectors = np.linalg.eigh(some.T @ some / len(some))
    beyond_rounding = variances > 1e-10
    return np.hstack([z, some @ (vectors[:, beyond_rounding] / np.sqrt(variances[beyond_rounding]))])


def _bin_deviations(samples: Array, count: int) -> Array:
    """Return sums d over `count` bins of samples about their mean, so that dᵀd is the covariance of that mean."""
    n = len(samples)
    return np.add.reduceat(samples, np.arange(count) * n // count, axis=0) * (math.sqrt(count / (count - 1)) / n)


def _chi2_limit(freedom: float, chance: float) -> float:
    """Return the χ² per degree of freedom that is exceeded with a given chance (Wilson and Hilferty)."""
    variance = 2 / (9 * freedom)
    return (1 - variance - NormalDist().inv_cdf(chance) * math.sqrt(variance)) ** 3


def _too_scattered(ratios: Array, freedom: int, independent: float, chance: float) -> Array:
    """Pick the columns whose variances are too large by these ratios: the worst one, or else all, or none."""
    if ratios.max() > _chi2_limit(freedom, chance / ratios.size):
        return np.array([ratios.argmax()])
    return np.arange(ratios.size if ratios.mean() > _chi2_limit(freedom * independent, chance) else 0)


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
        """Choose the blocks from the short lags, and lengthen them wherever longer bins scatter more than they allow.

        Fast noise can hide a slow mode that makes most of the error, so bins of every length are looked at. Where the
        blocks cannot grow any more, the error is raised to what the longest bins show.
        """
        n = len(samples)
        z = _standardised(samples)
        blocking = cls.for_time(autocorrelation_time(z), n)
        if n < FEWEST_SAMPLES or not z.size:
            return blocking
        series = _with_principal_components(z)
        independent = 1 / np.mean((series.T @ series / n) ** 2)
        variances = blocking.variances(series)
        chance = SLOW_MODE
        for count in 2 ** np.arange(math.log2(n) // 1 - 1, math.log2(FEWEST_BINS) - 1, -1).astype(int):
            if count >= n // blocking.size:
                continue
            bins = _bin_deviations(series, count)
            ratios = (bins**2).sum(axis=0) / (variances + 1e-300)
            slow = _too_scattered(ratios, count - 1, independent, chance if count >= FEWEST_BLOCKS else SLOW_MODE)
            if count >= FEWEST_BLOCKS and slow.size:
                blocking = cls._from_bins(bins[:, slow], n, blocking.tau)
                chance = FURTHER_SLOW_MODE
            elif slow.size or (blocking.short and ratios.mean() > 1):
                columns = slow if slow.size else np.arange(ratios.size)
                blocking = blocking._holding(bins[:, columns], series[:, columns])
            else:
                continue
            variances = blocking.variances(series)
            blocking = replace(blocking, tau=max(blocking.tau, float(n * variances[: z.shape[1]].max() / 2)))
        return blocking

    @classmethod
    def _from_bins(cls, bins: Array, n: int, tau: float) -> Blocking:
        """Choose the blocks of n samples from bins that show a slow mode, so that no test of significance is needed."""
        coarse = cls.for_time(max(0.5, _windowed_sum(_standardised(bins))), len(bins))
        return replace(coarse, tau=tau, size=coarse.size * n // len(bins))

    def _holding(self, bins: Array, series: Array) -> Blocking:
        """Take the longest blocks, with the errors that a few still longer bins of the series show."""
        longest = Blocking(self.tau, max(1, len(series) // FEWEST_BLOCKS), short=True)
        ratios = (bins**2).sum(axis=0) / (longest.variances(series) + 1e-300)
        return replace(longest, inflation=max(1.0, math.sqrt(ratios.mean())))

    def deviations(self, samples: Array) -> Array:
        """Return block sums d of the samples about their mean, scaled so that dᵀd is the covariance of the mean."""
        return self.inflation * _bin_deviations(samples - samples.mean(axis=0), len(samples) // self.size)

    def variances(self, samples: Array) -> Array:
        """Return the variance of each column's mean."""
        return (self.deviations(samples) ** 2).sum(axis=0)

    def warn_of_doubts(self, samples: Array) -> None:
        """Warn of what the blocks cannot take in: a chain that is too short, or a correlation at a later lag."""
        if self.short:
            warn(
                f"Only about {len(samples) / (2 * self.tau):.0f} samples are independent, or parts of the chain "
                "disagree. The errors hold the scatter that can be seen, and may still be too small. Run for longer."
            )
        if lag := later_correlation(samples.reshape(len(samples), -1)):
            warn(
                f"The samples are correlated at the lag {lag}, so the errors may be too small. Streams that are stored "
                "step by step look like that, and so do several sources that are stored one after the other. Reorder "
                "the rows so that such samples follow each other: "
                f"np.concatenate([rows[i::{lag}] for i in range({lag})])."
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
