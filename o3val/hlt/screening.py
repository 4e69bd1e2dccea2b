"""Deciding what a correlator can support: its period, its usable slices, and its threshold."""

from typing import Literal

import numpy as np

from o3val.correlator import Correlator, basis
from o3val.errors import InputError, warn
from o3val.types import Array

SIGNIFICANT = 6.0  # errors here are naive and many slices are tested, so the bar is high
MOST_SLICES = 2000


def _ranges(times: Array) -> str:
    runs = np.split(times, np.flatnonzero(np.diff(times) != 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs)


def _asymmetry(data: Correlator, period: int) -> tuple[float, int]:
    """The share of well-measured pairs C(t), C(T - t) that differ, and the t of the first that does."""
    _, early, late = np.intersect1d(data.times, period - data.times, return_indices=True)
    keep = (early < late) & (data.times[early] > 0)
    early, late, mean = early[keep], late[keep], data.mean.astype(float)
    size = np.maximum(np.abs(mean[early]), np.abs(mean[late]))
    allowed = SIGNIFICANT * data.error(data.deviations[:, early] - data.deviations[:, late]) + 0.02 * size
    differs, measured = np.abs(mean[early] - mean[late]) > allowed, size > allowed
    if not measured.any():
        return np.nan, 0
    return differs.sum() / measured.sum(), int(data.times[early[differs.argmax()]])


def _rise(data: Correlator) -> int | None:
    """The time of the correlator's minimum, if it clearly rises from there to the last slice."""
    size, error = np.abs(data.mean.astype(float)), SIGNIFICANT * data.error()
    lowest = np.argmin(np.where(error > 0, size + error, np.inf))
    rises = size[-1] - error[-1] > 1.2 * size[lowest] + error[lowest]
    return int(data.times[lowest]) if rises and size[0] > size[lowest] + error[0] else None


def _flattens(data: Correlator, period: int | None) -> bool:
    """Whether the data end at the minimum of a cosh, as folded data do, although `period` says not."""
    last = data.times[-1]
    gap = max(1, last // 8)
    _, index, _ = np.intersect1d(data.times, last - gap * np.arange(3), return_indices=True)
    if index.size < 3 or last < 6 or not np.all(data.mean[index] * data.mean[index[0]] > 0):
        return False
    a, b, c = data.mean[index].astype(float)
    error = data.error(np.diff(data.deviations[:, index] / [a, b, c], axis=1)).sum()
    if (cosh := (a + c) / (2 * b)) <= 1:
        return False
    model = basis(data.times[index[1:]], np.array([np.arccosh(cosh) / gap]), period)[0]
    centred, claimed = abs(b / c / cosh - 1), abs(b / c * model[1] / model[0] - 1)
    return bool(centred < 3 * error + 0.002 and claimed > SIGNIFICANT * error + 0.02)


def _apparent_period(data: Correlator, claimed: int | None) -> int | None:
    last, turn = int(data.times[-1]), _rise(data)
    if turn is None:
        return 2 * last if _flattens(data, claimed) else None
    candidates = [claimed or last + 1, last + 1, last, *range(2 * turn - 2, 2 * turn + 3)]
    shares = np.nan_to_num([_asymmetry(data, each)[0] for each in candidates], nan=1)
    return candidates[np.argmin(shares)] if shares.min() < 0.1 else None


def settle_period(data: Correlator, period: int | Literal["open"] | None, tmax: int) -> int | None:
    """The period to use, or None for an open axis. Refuses one that the data contradict."""
    if period not in (None, "open", data.period) and data.period not in (None, "open"):
        raise InputError(f"the data have the period {data.period}, not {period}. Leave out --period.")
    given = data.period if period is None else period
    if given not in (None, "open") and not (isinstance(given, int | np.integer) and given >= 2):
        raise InputError(f"the period must be a whole number from 2 up, or 'open', not {given!r}.")
    claimed = None if given in (None, "open") else int(given or 0)
    apparent, last = _apparent_period(data, claimed), int(data.times[-1])
    way_out = f"The data suggest --period {apparent}." if apparent else "Check the period and the first time."
    if given is None:
        warn(
            f"No period was given. The data are symmetric about t = {apparent / 2:g}, so it is taken as {apparent}."
            if apparent
            else "No period was given and the data show none, so the time axis is taken as open (--period)."
        )
        claimed = apparent
    elif claimed and last > claimed:
        raise InputError(f"the period is {claimed}, but the data run to t = {last}. {way_out}")
    elif claimed and (found := _asymmetry(data, claimed))[0] > 0.25:
        t = found[1]
        raise InputError(f"the data contradict the period {claimed}: C({t}) differs from C({claimed - t}). {way_out}")
    elif apparent and apparent != claimed and tmax > apparent / 4:
        raise InputError(f"the data contradict the period {given!r}: they turn at t = {apparent / 2:g}. {way_out}")
    if (turn := _rise(data)) is not None and not apparent and tmax > turn and given is None:
        raise InputError(f"the correlator rises after t = {turn}, but has no period. Stop well before (--tmax).")
    return claimed


def drop_unsupported(data: Correlator) -> Correlator:
    """Remove slices without variance, and a tail whose variance rests on a few rare samples."""
    varies = np.count_nonzero(data.deviations, axis=0) > 0
    if not varies.all():
        warn(f"Dropped τ = {_ranges(data.times[~varies])}: zero variance, so nothing is known of the error there.")
    data = data.select(varies)
    if data.noise == "chain" and varies.any():
        squares = (data.deviations / data.error()) ** 2
        carriers = squares.sum(axis=0) ** 2 / np.einsum("ij,ij->j", squares, squares)  # N/3 if Gaussian
        typical = np.median(carriers[: 1 + carriers.size // 4])
        tied = (data.deviations == np.median(data.deviations, axis=0)).mean(axis=0) > 0.5
        rare = tied | (carriers < min(50, typical / 8))
        if rare.any():
            later = np.cumsum(rare[::-1])[::-1] / np.arange(rare.size, 0, -1)
            rare |= np.logical_or.accumulate(rare & (later > 0.5))  # once most are, the whole tail goes
            warn(f"Dropped τ = {_ranges(data.times[rare])}: hardly sampled, a few samples carry all the variance.")
            data = data.select(~rare)
    if not 2 <= data.times.size <= MOST_SLICES:
        raise InputError(
            f"{data.times.size} usable time slices are left, and 2 to {MOST_SLICES} are needed. "
            "Change --tmin, --tmax or --slices, or collect more samples."
        )
    return data


def check_shape(data: Correlator, period: int | None, threshold: float) -> None:
    """Warn if no spectrum above `threshold` can give this correlator."""
    mean, t = data.mean.astype(float), data.times
    good = np.abs(mean) > SIGNIFICANT * data.error()
    good = np.logical_and.accumulate(good)
    mean, t, relative = mean[good], t[good], data.deviations[:, good] / mean[good]
    if t.size < 3:
        return
    log = np.log(np.abs(mean))
    limit = np.log(basis(t, np.array([0.995 * threshold]), period)[0] + 1e-300)
    # Two slices apart, so that an oscillating state does not count.
    excess = (log[2:] - log[:-2]) - (limit[2:] - limit[:-2])
    slow = excess > SIGNIFICANT * data.error(relative[:, 2:] - relative[:, :-2]) + 1e-9
    if slow.any():
        i, energies = np.flatnonzero(slow)[-1], np.linspace(0, threshold, 1000)
        early, late = basis(t[[i, i + 2]], energies, period).T
        effective = np.interp(log[i] - log[i + 2], np.log(early / late), energies)
        warn(
            f"E0 = {threshold:g} lies above the lowest state: from τ = {t[i]} to {t[i + 2]} the effective mass "
            f"is only {effective:.3g}. The result is unreliable; lower --e0."
        )
    # A positive density makes ln C convex, and an oscillating state breaks that on every other slice.
    concave = np.diff(log, 2) < -SIGNIFICANT * data.error(np.diff(relative, 2, axis=1)) - 1e-6
    concave &= (t[2:] - t[:-2] == 2) & (mean[2:] * mean[:-2] > 0)
    flips = (mean[1:] * mean[:-1] < 0) & (np.diff(t) == 1)
    zigzag = np.flatnonzero(concave[:-2] & ~concave[1:-1] & concave[2:] | flips[:-3] & flips[1:-2] & flips[2:-1])
    if zigzag.size:
        warn(
            f"The correlator oscillates in time from τ = {t[zigzag[0] + 1]} on, which the basis cannot describe. "
            "The result is unreliable; even slices alone (--slices) give the sum of both parities."
        )
