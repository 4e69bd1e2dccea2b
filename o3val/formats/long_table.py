"""Tables with a column of times: one value a line, or a mean with its errors."""

import re
from collections.abc import Sequence

import numpy as np

from o3val.errors import InputError, warn
from o3val.formats import columns
from o3val.formats.table import Request, Table, choose
from o3val.types import Array

ROLES = ("cfg", "t", "re", "im", "error", "_")
WIDEST = 40  # a table with more columns has one sample a row
DEPENDS = 0.3  # the share of the values' variance that the time must explain
_NAMES = {
    "t": r"t|nt|dt|tau|τ|x0|x4|t/a|time|time_?slice|slice",
    "cfg": r"[in]?_?(cfg|conf|config|configuration|cnfg|traj|trajectory|sample|meas)s?_?(no|nr|num|number|id|idx)?",
    "re": r"(re|real)([_(].*)?|.*_(re|real)|c|g|[cg]\((t|tau)\)|corr|correlator|value|val|mean|avg|average",
    "im": r"(im|imag|imaginary)([_(].*)?|.*_(im|imag)",
    "error": r"(err|error|stderr|sem)([_(].*)?|.*_(err|error)|sigma|d[cg](\(t\))?",
}


def _distinct(values: Array) -> int:
    return 1 + int(np.count_nonzero(np.diff(np.sort(values))))


def _named(header: Sequence[str]) -> list[str]:
    def role(name: str) -> str:
        return next((role for role in reversed(_NAMES) if re.fullmatch(_NAMES[role], name.lower().strip("#:"))), "_")

    return [role(name[:100]) for name in header]


def names_roles(header: Sequence[str], width: int) -> bool:
    return width <= len(header) <= min(WIDEST, width + 2) and _named(header[-width:]).count("t") == 1


def _time_column(table: Array, indices: Array, numbers: Array) -> int | None:
    """The column of whole numbers on which the values depend. It repeats, unless there is one sample."""
    sample = table[:200_000]
    shares = [max(columns.explained(sample[:, j], sample[:, i]) for j in numbers[:3]) for i in indices]
    if max(shares) > DEPENDS:
        return int(indices[np.argmax(shares)])
    if table.shape[1] <= 3 and indices[0] == 0 and np.unique(table[:, 0]).size < len(table):
        return 0 if indices.size == 1 else None
    size = np.log(np.abs(table[:, numbers[0]]) + 1e-300)
    smooth = np.median(np.abs(np.diff(size))) < size.std() / 2 and np.ptp(size) > 1  # samples would jump about
    return 0 if indices[0] == 0 and numbers.size <= 2 and (smooth or table.shape[1] == 2) else None


def _could_be_error(table: Array, column: int, mean: int) -> bool:
    return bool(np.all(table[:, column] >= 0) and 0 < np.median((table[:, column] / abs(table[:, mean]))[:3]) < 0.3)


def _value_roles(table: Array, roles: list[str], numbers: Array, header: Sequence[str], key: str | None) -> None:
    """Fill in `re`, where the numbers or `key` leave one reading."""
    t, free = table[:, roles.index("t")], [j for j in numbers if roles[j] == "_"]
    if _distinct(t) == t.size:
        alive = [j for j in free if j == free[0] or np.all(table[:, j] > 0) or np.all(table[:, j] < 0)]
        alive = [j for j in alive if j == free[0] or not _could_be_error(table, j, free[0])]
    else:
        alive = [j for j in free if any(columns.signal(table[t == each, j]) for each in np.unique(t)[:20])] or free[:1]
    if len(alive) > 1 and header:
        alive = [header.index(choose([header[j] for j in alive], key, "column"))]
    if len(alive) != 1:
        example = ",".join("re" if j in alive[:1] else role for j, role in enumerate(roles))
        raise InputError(
            f"columns {' and '.join(str(j + 1) for j in alive) or 'besides the time'} could each be the correlator. "
            f"Name the roles, from {', '.join(ROLES)}; --columns {example} takes the first."
        )
    roles[alive[0]] = "re"


def find_roles(table: Array, header: Sequence[str], request: Request) -> list[str] | None:
    """From --columns, the header or the numbers, in that order. None if this is no table with a time column."""
    width = table.shape[1]
    if request.columns:
        roles = list(request.columns)
        if len(roles) != width or set(roles) - set(ROLES) or roles.count("t") != 1 or roles.count("re") != 1:
            raise InputError(
                f"--columns must name all {width} columns, from {', '.join(ROLES)}, with one t and one re."
            )
        return roles
    integer = columns.whole(table)
    numbers, indices = (
        np.flatnonzero(~integer & ~columns.constant(table)),
        np.flatnonzero(integer & ~columns.constant(table)),
    )
    if request.transpose or not (2 <= width <= WIDEST and numbers.size and indices.size and len(table) > 2):
        return None
    header = list(header[-width:]) if names_roles(header, width) else []
    roles = _named(header) or ["_"] * width
    if not header:
        if (found := _time_column(table, indices, numbers)) is None:
            return None
        roles[found] = "t"
    t = table[:, roles.index("t")]
    if _distinct(t) == t.size and numbers.size > 5 and "re" not in roles:
        return None  # a column for each sample
    if "cfg" not in roles:
        others = [i for i in indices if roles[i] == "_" and _distinct(table[:, i]) < len(table)]
        for i in [i for i in others if _distinct(t + 1e7 * table[:, i]) == len(table)][-1:] or others[-1:]:
            roles[i] = "cfg"
    if roles.count("re") != 1 or request.key in header:
        roles = ["_" if role == "re" else role for role in roles]
        _value_roles(table, roles, numbers, header, request.key)
    if _distinct(t) == t.size and "error" not in roles:
        errors = [j for j in numbers if roles[j] == "_" and _could_be_error(table, int(j), roles.index("re"))]
        if len(errors) > 1:
            raise InputError("several columns could be the error of the mean. Name the roles with --columns.")
        roles = ["error" if j in errors else role for j, role in enumerate(roles)]
    return roles


def _sample_numbers(t: Array, lines: Array) -> Array:
    """Without a column for it, the order must show the samples: they follow each other, or the times do."""
    count = np.unique(t).size
    if np.all(np.diff(t) >= 0):
        return np.arange(t.size) - np.searchsorted(t, t)
    period = int(np.argmax(np.append(t[1:], t[0]) == t[0])) + 1
    for wrong in np.flatnonzero(t != np.resize(t[:period], t.size))[:1]:
        raise InputError(
            f"line {lines[wrong]} has t = {t[wrong]:g}, not {t[wrong % period]:g}. Repair it, or name a column of "
            "configurations (--columns)."
        )
    return np.arange(t.size) // count


def pivot(table: Array, roles: list[str], lines: Array) -> tuple[Table, Array]:
    """Samples x time slices, in the order of the configurations' numbers; and each sample's first row."""
    times, slot = np.unique(table[:, roles.index("t")], return_inverse=True)
    labels = table[:, [role == "cfg" for role in roles]]
    sample = _sample_numbers(times[slot], lines) if not labels.size else np.zeros(len(table), int)
    for column in labels.T:
        sample = np.unique(sample * len(table) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    place = sample * times.size + slot
    order = np.argsort(place, kind="stable")
    for i in np.flatnonzero(np.diff(place[order]) == 0)[:1]:
        raise InputError(
            f"lines {lines[order[i]]} and {lines[order[i + 1]]} have the same time and configuration. If a further "
            "column tells samples apart, give it the role cfg too (--columns); "
            "if correlators, pick one (--key COLUMN=VALUE)."
        )
    if len(table) != (sample.max() + 1) * times.size:
        short = int(np.argmin(np.bincount(sample)))
        absent = np.setdiff1d(times, times[slot[sample == short]])[0]
        raise InputError(f"the sample from line {lines[sample == short][0]} on lacks t = {absent:g}. Is it cut short?")
    values, rows = table[order, roles.index("re")].reshape(-1, times.size), order[:: times.size]
    if "error" in roles and len(values) > 1:
        warn("The errors of single samples are not used.")
    errors = table[order, roles.index("error")] if "error" in roles and len(values) == 1 else None
    return Table(values, times, errors=errors), rows
