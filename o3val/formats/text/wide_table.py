"""Tables with one sample a row: finding the columns that are time slices, and their times."""

import re

import numpy as np

from o3val.data.correlator import Correlator
from o3val.data.symmetry import mirror_period
from o3val.data.times import time_slices
from o3val.errors import InputError, option, warn
from o3val.formats.table import Request, Table
from o3val.formats.text.grid import constant, counts, name_left_out, refuse_weights, signal, whole
from o3val.types import Array

MOST_CLOCKED = 8  # columns, up to which a table could hold one value a line, with its time
JUMP = 5.0  # the factor by which a second correlator starts above the end of the first
_TIME_LABEL = re.compile(
    r"(?:[a-z]{1,10}[(\[]\s*(?:t\s*=\s*)?|(?:t|tau|τ|nt|c|corr)\s*[=_]?\s*)?(\d{1,7}(?:\.\d*)?(?:e-?\d\d?)?)[)\]]?",
    re.IGNORECASE,
)


def header_times(header: list[str], width: int) -> dict[int, float] | None:
    """Give the time of each column whose name states one, or None if the header is no list of times.

    The last name belongs to the last of the `width` columns, which count from zero. So a header that is too long gives
    its first names negative columns. Bare numbers must rise. Names such as t10 may come in any order, as they do when
    sorted as text.
    """
    labels = {column: _TIME_LABEL.fullmatch(name) for column, name in enumerate(header, width - len(header))}
    times = {column: float(label[1]) for column, label in labels.items() if label}
    found = np.array(list(times.values()))
    steps = np.diff(found if any(name[:1].isdecimal() for name in header) else np.sort(found))
    if found.size < 2 or np.any(steps <= 0) or 2 * found.size < width or len(header) > width + 2:
        return None
    ends_in_words = len(header) < width and width - 1 not in times
    return None if ends_in_words or time_slices(np.sort(found)) is None else times


def _is_time_row(values: Array) -> bool:
    """Say whether the first row has evenly rising times above numbers that are not whole.

    Its corner may be anything.
    """
    row = values[0, 1:]
    found = time_slices(row)
    rising = found is not None and (whole(row) or np.ptp(found[0]) + 1 == row.size > 3)
    return bool(rising and len(values) > 1 and not whole(values[1]))


def _stands_for_t0(values: Array, first: int, header: list[str]) -> bool:
    """Say whether the constant just before the slices, in column `first` - 1, takes the place of t = 0.

    A correlator that is normalised, or whose contact term was removed, has 1 or 0 there. So has a
    column of source times. A header or the data's symmetry must tell them apart.
    """
    if values[0, first - 1] not in (0, 1) or len(header) == first + 1:
        return False
    rest = values[:, first:][:, np.isfinite(values[:, first:]).all(axis=0)]
    mean = rest.mean(axis=0)
    data = Correlator(np.arange(mean.size), mean, rest - mean, "chain")
    period = mirror_period(data) or mirror_period(data, -1)
    if period in (mean.size, mean.size - 1):
        return period != mean.size
    raise InputError(
        f"column {first} is always {values[0, first - 1]:g}, so it is no time slice, but it may stand for t = 0. "
        f"Leave it out with {option('index', f':,{first}:')} and give the next column's time with "
        f"{option('first-time')}."
    )


def _takes_turns(column: Array) -> bool:
    """Say whether a column has a few values that come equally often, or twice as often, as no measurement does."""
    _, repeats = np.unique(column, return_counts=True)
    return bool(repeats.size >= 3 and repeats.min() >= 6 and not np.any(repeats % repeats.min()))


def _may_weigh(column: Array) -> bool:
    """Say whether a column has repeats or goes up and down, unlike a constant or the number of a configuration."""
    steps = np.diff(column)
    return bool(np.any(steps > 0) and np.any(steps < 0))


def _without_labels(values: Array, header: list[str], request: Request) -> Table:
    """Drop the columns at either end that are constant or count."""
    counting, integer = counts(values), whole(values)
    transposed = np.mean(counting & ~integer) > 0.5  # which is refused later
    labels = integer if transposed else constant(values) | counting
    if len(values) < 3 or labels.all() or (request.slices == labels.size and not counting.any()):
        return Table(values)
    first, last = np.flatnonzero(~labels)[[0, -1]]
    for column in first + np.flatnonzero((counting & integer)[first:last]):
        raise InputError(
            f"column {column + 1} holds an index, not a time slice. Use {option('columns')}, or {option('index')} to "
            "skip it."
        )
    if not values[:, last + 1 :].any():
        last = labels.size - 1  # an estimator's far tail, which the screening names
    if first and not request.slices and constant(values[:, first - 1]):
        first -= _stands_for_t0(values, first, header)  # it holds the place, and the screening leaves it out
    for column in range(first, last + 1) if labels.size <= MOST_CLOCKED else ():
        if _takes_turns(values[:, column]):
            raise InputError(
                f"column {column + 1} repeats a few values in turn, as times do, but they are not evenly spaced. "
                "Write them with more digits, or as whole numbers."
            )
    dropped = [*range(first), *range(last + 1, labels.size)]
    name_left_out(
        [str(j + 1) for j in dropped],
        may_be_weights=any(_may_weigh(values[:, j]) for j in dropped),
        why=": a column that is constant or counts is no time slice",
    )
    return Table(values[:, first : last + 1])


def _refuse_mixtures(values: Array, first: int) -> None:
    """Refuse several correlators in one row, or real and imaginary parts in turn. `first` columns were left out."""
    width = values.shape[1]
    size = np.abs(values.mean(axis=0))
    alive = signal(values)
    if width >= 8 and alive[:8:2].all() and alive[1::2].mean() < 0.1:
        raise InputError(
            "every second column is zero within errors, like an imaginary part. Use "
            f"{option('index', f':,{first}::2')}."
        )
    for length in (n for n in range(4, width // 2 + 1) if width % n == 0):
        before = size[length - 3 : length].max()
        after = size[length : length + 3]
        if alive[length] and after[0] > JUMP * before and size[0] > JUMP * before and after[0] > after[2]:
            picks = [option("index", f":,{start}:{start + length}") for start in (first, first + length)]
            raise InputError(
                f"it holds correlators of {length} slices side by side. Pick one, as with {' or '.join(picks)}."
            )


def _under_header(values: Array, header: list[str], times: dict[int, float], request: Request) -> Table:
    """Read the samples under a header of times. `times` comes from `header_times`."""
    width = values.shape[1]
    counting = counts(values)
    unnamed = max(0, width - len(header))  # the columns before the header's first name, which must be labels
    if min(times) < 0 or not (counting | constant(values))[:unnamed].all():
        raise InputError(f"the header's {len(times)} times do not fit the {width} columns. Give {option('times')}.")
    first, last = min(times.values()), max(times.values())
    if first and not request.timed:
        warn(f"The file gives the times, from t = {first:g} to {last:g} ({option('times')} overrides it).")
    keep = sorted(times, key=times.__getitem__)
    if 0 in times and counting[0] and len(values) > 2:
        if not request.timed:
            raise InputError(
                f"the first column counts, but the header gives it a time. Give the next one's: {option('first-time')}."
            )
        keep.remove(0)
    names = ([""] * width + header)[-width:]
    unused = sorted(set(range(width)) - set(keep))
    name_left_out(
        [f"{j + 1} ({names[j][:30]!r})" if names[j] else str(j + 1) for j in unused],
        may_be_weights=any(_may_weigh(values[:, j]) for j in unused),
    )
    return Table(values[:, keep], np.array([times[column] for column in keep]))


def samples_by_row(values: Array, header: list[str], request: Request) -> Table:
    """Read a sample from each row. `header` holds the names above the columns, if there are any."""
    if request.transpose:
        values, header = values.T, []
    if values.shape[1] == 1:
        return Table(values.T)
    if _is_time_row(values):
        row = values[0] if time_slices(values[0]) else values[0, 1:]
        header = [f"{t:.15f}" for t in row]
        values = values[1:]
    width = values.shape[1]
    times = header_times(header, width)
    if times or len(header) == width:
        names = ([""] * width + header)[-width:]
        refuse_weights(values, names, lambda j: option("index", f":,{j + 1}:" if 2 * j < width else f":,:{j}"))
    if times and not request.slices:
        return _under_header(values, header, times, request)
    table = _without_labels(values, header, request)
    if len(values) > 5 and not request.slices and not request.index:
        _refuse_mixtures(table.values, int(np.argmax(~(constant(values) | counts(values)))))
    return table
