"""A measured correlator, in one form whatever kind of samples it came as."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from o3val.autocorrelation import chain_error
from o3val.data.samples import (
    disjoint_jackknife,
    holes,
    refuse_holes,
    refuse_repeats,
    refuse_tiny,
    refuse_transposed,
    unlike_rows,
)
from o3val.data.stand_ins import gaussian_samples, has_mpmath_numbers, square_root, stand_ins, with_all_digits
from o3val.data.times import Period, period_in_slices, time_slices
from o3val.errors import InputError, check_choice, check_number, check_type, keeping_warnings, option, warn
from o3val.types import Array, as_numbers, record

MOST_VALUES = 30_000_000
MOST_SLICES = 10_000
FEW_CONFIGURATIONS = 25  # up to which bootstrap samples repeat by chance
SAMPLE_KINDS = ("raw", "jackknife", "bootstrap")


def warn_of_unknown_correlations() -> None:
    unknown = "Only errors are given, so the correlations between slices are unknown and taken as zero"
    warn(f"{unknown} ({option('covariance')}).")


def check_size(shape: tuple[int, ...], most: float = MOST_VALUES) -> None:
    if np.prod(shape, dtype=float) > most:
        raise InputError(f"an array of shape {shape} is past the limit of {most:.0e} numbers. Bin the samples.")


def _on_axis(times: ArrayLike | None, count: int, period: Period) -> Callable[..., Correlator]:
    """Check the times and the period, and give the constructor of a `Correlator` with both filled in, in slices."""
    if not 2 <= count <= MOST_SLICES:
        raise InputError(f"a sample has {count} time slices, and 2 to {MOST_SLICES} are needed. Is it transposed?")
    t = np.arange(count) if times is None else as_numbers(times, "times")
    if t.shape != (count,):
        raise InputError(f"{t.size} times are given for {count} time slices. Give one for each.")
    found = time_slices(t)
    if found is None:
        raise InputError(
            f"times must rise from 0 up, as whole numbers or in multiples of one spacing. Give {option('times')}."
        )
    slices, spacing = found
    return partial(Correlator, slices, period=period_in_slices(period, spacing), spacing=spacing)


@record
class Correlator:
    """A measured correlator: its mean, and the deviations of equivalent raw samples from that mean.

    Build one with `from_samples`, `from_mean` or `o3val.read_correlator`.

    Attributes
    ----------
    times : array of int, shape (slices,)
        The number of each time slice.
    mean : array, shape (slices,)
        C(t).
    deviations : array, shape (samples, slices)
        Each raw sample minus the mean.
    noise : str
        What the deviations are: an ordered "chain", "independent" samples, or stand-ins for a covariance that is
        "known" or is that of "rounding".
    period : int, "open" or None
        The time extent in slices, or None if it is not known.
    source : int or None
        The slice of the source. None means that it was not stated, and is taken as zero.
    factor_error : float
        The relative error of a factor on all slices, such as a renormalisation constant.
    kind : str
        What was given: "raw", "jackknife" or "bootstrap" samples, or a "mean".
    rows : int or None
        How many samples were given, where `deviations` has another number.
    spacing : float
        The distance between two slices, in the user's unit of time.
    origin : array, shape (..., slices), or None
        The gvars, pyerrors observables or bootstrap samples that the deviations stand in for.
    warnings : tuple of str
        What was said when the data were read.
    labelled : bool
        False for a file that gave no times, and was counted from t = 0.

    Examples
    --------
    >>> import o3val
    >>> data = o3val.Correlator.from_samples([[1.0, 0.5, 0.2], [1.2, 0.7, 0.4]], period="open")
    >>> data.mean
    array([1.1, 0.6, 0.3])
    """

    times: Array
    mean: Array
    deviations: Array
    noise: Literal["chain", "independent", "known", "rounding"]
    period: Period = None
    source: int | None = None
    factor_error: float = 0.0
    kind: str = "raw"
    rows: int | None = None
    spacing: float = 1.0
    origin: Array | None = None
    warnings: tuple[str, ...] = ()
    labelled: bool = True

    @classmethod
    @keeping_warnings
    def from_samples(
        cls,
        samples: ArrayLike,
        *,
        times: ArrayLike | None = None,
        period: Period = None,
        kind: str = "raw",
        configurations: int | None = None,
        keep_repeats: bool = False,
        transpose: bool = False,
    ) -> Correlator:
        """Build a correlator from samples.

        Parameters
        ----------
        samples : array_like, shape (samples, slices)
            In the order of their Markov chain.
        times : array_like, optional
            The time of each slice, as whole numbers or in multiples of one spacing. The default is 0, 1, 2, …
        period : float or "open", optional
            The time extent, in the units of `times`.
        kind : str
            Whether the rows are "raw", "jackknife" or "bootstrap" samples.
        configurations : int, optional
            The number of configurations behind bootstrap samples.
        keep_repeats : bool
            Whether to accept rows that repeat, as rejected updates do, that are of very different sizes, or that
            have zeros which look as if they were never written.
        transpose : bool
            Whether the rows are time slices.
        """
        check_choice("kind of samples", kind, SAMPLE_KINDS)
        check_number("configurations", 2 if configurations is None else configurations, 2, 1e12)
        table = np.atleast_2d(as_numbers(samples, "samples"))
        check_type("transpose", transpose, int | np.bool | None, "True or False")
        table = table.T if transpose else table
        check_size(table.shape)
        if table.ndim != 2 or not table.size:
            raise InputError(f"expected samples x time slices, not an array of shape {table.shape}. Pick one channel.")
        if kind != "bootstrap" and configurations not in (None, len(table)):
            raise InputError(
                f"{kind} samples count themselves. {option('configurations')} is for a bootstrap or a covariance."
            )
        if len(table) == 1:
            if not has_mpmath_numbers(samples):
                raise InputError(
                    "one row is a mean, and shows no errors. Use Correlator.from_mean(mean, covariance), "
                    "or Correlator.from_mean(mean, error=0) if it is exact."
                )
            return cls.from_mean(np.ravel(samples), times=times, period=period)
        correlator = _on_axis(times, table.shape[1], period)
        refuse_transposed(table)
        refuse_tiny(table)
        if not keep_repeats:
            refuse_holes(table, lambda rows: f"samples[{rows}]")
            if kind != "bootstrap" or (configurations or np.inf) > FEW_CONFIGURATIONS:
                refuse_repeats(table)
        elif (found := holes(table)).any():
            warn(f"{found.any(axis=1).sum()} samples have zeros that look as if they were never written, and are kept.")
        table = disjoint_jackknife(table) if kind == "jackknife" else table
        n = len(table)
        mean = table.mean(axis=0)
        deviations = np.where(np.ptp(table, axis=0) > 0, table - mean, 0)
        if kind == "bootstrap":
            # The configurations and the resampling both make the covariance noisy.
            if configurations is None:
                warn(
                    f"Errors assume far more configurations than time slices. If not, give {option('configurations')}."
                )
            count = round(1 / (1 / n + 1 / configurations)) if configurations else n
            covariance = deviations.T @ deviations / (n - 1)
            data = cls.from_mean(mean, covariance, times=times, period=period, configurations=max(2, count))
            return replace(data, kind=kind, rows=n, origin=table)
        if not keep_repeats and (unlike := unlike_rows(table)):
            warn(f"It seems that {unlike}. If they are channels, pick one.")
        return correlator(mean, deviations * (1 - n) if kind == "jackknife" else deviations, "chain", kind=kind)

    @classmethod
    @keeping_warnings
    def from_mean(
        cls,
        mean: ArrayLike,
        covariance: ArrayLike | None = None,
        *,
        times: ArrayLike | None = None,
        period: Period = None,
        configurations: int | None = None,
        error: float | None = None,
    ) -> Correlator:
        """Build a correlator from a mean and its covariance.

        Parameters
        ----------
        mean : array_like, shape (slices,)
            C(t). Numbers of mpmath, of any precision, count as exact if they come without errors.
        covariance : array_like, shape (slices, slices), optional
            The covariance of that mean, not of a single sample.
        times : array_like, optional
            The time of each slice, as whole numbers or in multiples of one spacing. The default is 0, 1, 2, …
        period : float or "open", optional
            The time extent, in the units of `times`.
        configurations : int, optional
            The number of samples behind the covariance. Without it, a covariance of full rank counts as exact.
        error : float, optional
            One error for every slice, in place of a covariance. Zero says that the mean is exact but for its rounding.
        """
        values = as_numbers(mean, "mean")
        if values.ndim != 1:
            raise InputError(f"the mean must be one row of time slices, not of shape {values.shape}.")
        refuse_tiny(values)
        correlator = partial(_on_axis(times, values.size, period), kind="mean")
        check_number("configurations", 2 if configurations is None else configurations, 2, 1e12)
        check_number("the error", 0 if error is None else error, 0)
        if error is not None and covariance is not None:
            raise InputError(f"{option('error')} and {option('covariance')} both give the errors. Leave out one.")
        if error:
            warn_of_unknown_correlations()
            covariance = error**2 * np.eye(values.size)
        if covariance is None:
            if error is None and not has_mpmath_numbers(mean):
                raise InputError(
                    f"it is a mean of {values.size} slices without errors, and its numbers cannot show whether it has "
                    f"any. Give its {option('covariance')}, or one error for every slice ({option('error', 'X')}), or "
                    f"{option('error', 0)} if it is exact."
                )
            if configurations:
                raise InputError(
                    f"{option('configurations')} is for a bootstrap or a covariance. Give one, or leave it out."
                )
            exact, last_digits = with_all_digits(mean, values)
            return correlator(exact, stand_ins(np.diag(last_digits)), "rounding")
        matrix = as_numbers(covariance, "covariance")
        check_size(matrix.shape)
        root = square_root(matrix, values.size)
        if not configurations:
            if len(root) == root.any(axis=0).sum():
                return correlator(values, stand_ins(root), "known")
            warn(f"The covariance is singular, of rank {len(root)}: it is taken to come from {len(root) + 1} samples.")
        return correlator(values, gaussian_samples(root, int(configurations or 0)), "independent")

    @property
    def values(self) -> Array:
        """The mean in double precision, even if it has more digits."""
        return self.mean.astype(float, copy=False)

    @property
    def last(self) -> int:
        """The number of the last time slice."""
        return int(self.times[-1])

    @property
    def sampled(self) -> bool:
        """Whether the covariance is itself an estimate."""
        return self.noise in ("chain", "independent")

    def describe(self) -> str:
        """Say in one line what was given."""
        mean = "A mean without noise" if self.noise == "rounding" else "A mean with its covariance"
        what = mean if self.kind == "mean" else f"{self.rows or len(self.deviations)} {self.kind} samples"
        factor = f", times a factor known to {self.factor_error:.2%}" if self.factor_error else ""
        spacing = f" in slices of spacing {self.spacing:.6g}" if self.spacing != 1 else ""
        return f"{what} of t = {self.times[0]} to {self.last}{spacing}{factor}"

    def error(self, deviations: Array | None = None) -> Array:
        """Give the standard error of each slice's mean, or that of other `deviations`, for independent samples."""
        d = self.deviations if deviations is None else deviations
        return np.sqrt(np.einsum("i...,i...->...", d, d) / (len(d) * (len(d) - 1)))

    def full_error(self, deviations: Array | None = None) -> Array:
        """Give the error of each slice's mean, or that of other `deviations`, with the autocorrelation of a chain."""
        d = self.deviations if deviations is None else deviations
        return chain_error(d) if self.noise == "chain" else self.error(d)

    def tau_int(self, deviations: Array | None = None) -> Array:
        """Give the integrated autocorrelation time of each slice, or of other `deviations`, from that series alone."""
        with np.errstate(all="ignore"):
            return np.nan_to_num((self.full_error(deviations) / self.error(deviations)) ** 2 / 2, nan=0.5, posinf=0.5)

    def significant(self, sigmas: float) -> Correlator:
        """Keep the slices before the first that lies within `sigmas` errors of zero."""
        return self.select(np.logical_and.accumulate(np.abs(self.values) > sigmas * self.error()))

    def widened(self, tau: float) -> Correlator:
        """Scale the deviations, so that `error` allows for the integrated autocorrelation time `tau`."""
        return replace(self, deviations=self.deviations * np.sqrt(2 * tau))

    def mapped(self, times: Array, linear: Callable[[Array], Array]) -> Correlator:
        """Apply a `linear` map of the last axis, which gives the slices `times`, to the mean and all samples."""
        origin = None if self.origin is None else linear(self.origin)
        return replace(self, times=times, mean=linear(self.mean), deviations=linear(self.deviations), origin=origin)

    def select(self, keep: Array) -> Correlator:
        """Give some of the time slices. `keep` is a mask over them, or their indices."""
        if keep.dtype == bool and keep.all():
            return self
        return self.mapped(self.times[keep], lambda values: values[..., keep])

    def folded(self, period: int, sign: int = 1) -> Correlator:
        """Average C(t) with `sign` · C(`period` - t), wherever both are present. The result ends half way."""
        distance = np.minimum(self.times, period - self.times)
        times, first = np.unique(distance, return_index=True)
        if np.array_equal(times, self.times):
            return replace(self, period=period)
        last = distance.size - 1 - np.unique(distance[::-1], return_index=True)[1]
        signs = np.where(distance < self.times, sign, 1)

        def average(values: Array) -> Array:
            signed = signs * values
            return (signed[..., first] + signed[..., last]) / 2

        return replace(self.mapped(times, average), period=period)
