"""From a user's times, in any unit and rounded as printed, to the numbers of slices."""

from typing import Literal

import numpy as np

from o3val.errors import InputError, check_number
from o3val.types import Array

Period = float | Literal["open"] | None
LAST_SLICE = 1e6
EXTREME = 1e90  # a spacing beyond this, or below its inverse, would overflow in a change of units
ROUNDING = 0.2  # of the spacing: the most by which printing may have moved a time


def _rounding(t: Array) -> Array:
    """Estimate how far printing may have moved each time, from the decimals or the significant digits that all have."""
    last_decimal = next((10.0**-decimals for decimals in range(9) if np.allclose(t, t.round(decimals), 1e-12, 0)), 0)
    third_digit = 10.0 ** (np.floor(np.log10(np.maximum(t, 1 / EXTREME))) - 2)
    has_three_digits = np.allclose(t, np.round(t / third_digit) * third_digit, 1e-12, 0)
    by_digits = 0.6 * third_digit if has_three_digits else 0
    return np.maximum(0.6 * last_decimal + 6e-4 * t, by_digits)  # four significant digits are always allowed for


def time_slices(t: Array) -> tuple[Array, float] | None:
    """Find whole numbers and a spacing that give the rising times `t`, if there are any. Whole times are slices."""
    steps = np.diff(t)
    if t.size < 2 or not (t[0] >= 0 and 1 / EXTREME < steps.min() < EXTREME and t[-1] < LAST_SLICE * steps.min()):
        return None
    if np.all(t == np.round(t)):
        return (t.astype(int), 1.0) if t[-1] <= LAST_SLICE else None
    single_step = steps[steps < 1.6 * steps.min()].mean()
    counts = np.append(0, np.cumsum(np.round(steps / single_step)))
    slices = counts + np.round(t[0] * counts[-1] / (t[-1] - t[0]))
    allowed = np.minimum(ROUNDING * single_step, _rounding(t))
    weights = np.where(t > 0, slices * (single_step / np.maximum(allowed, 1e-9 * single_step)) ** 2, 0)
    fitted = float(weights @ t / (weights @ slices))
    least_miss = np.abs(t - slices * fitted).max()
    for spacing in 1 / max(1, round(1 / fitted)), float(f"{fitted:.4g}"), fitted:  # τ/T, a short number, or any
        misses = np.abs(t - slices * spacing)
        if np.all(misses <= allowed) and misses.max() <= 2 * least_miss + 1e-12 * t[-1]:
            return slices.astype(int), spacing
    return None


def period_in_slices(period: Period, spacing: float) -> Period:
    if period is None or (isinstance(period, str) and period == "open"):
        return period
    check_number("the period, unless it is 'open',", period, 1.9 * spacing, LAST_SLICE * 1e3 * spacing)
    slices = float(period) / spacing
    allowed = 0 if spacing == 1 else ROUNDING  # whole times are not rounded
    if abs(slices - round(slices)) > allowed:
        raise InputError(
            f"the period {period:g} is no multiple of the spacing {spacing:g}. Give it in the file's units."
        )
    return round(slices)


def ranges(times: Array) -> str:
    """Write rising whole numbers as 1-8, 10, 12."""
    runs = np.split(times, np.flatnonzero(np.diff(times) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)
