"""A table of numbers, with what its header and its columns show. The layouts read this record."""

import re
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from o3val.data.times import time_slices
from o3val.errors import InputError, option, warn
from o3val.formats.labels import COUNTER_WORDS, ERROR_WORDS, VALUE_WORDS
from o3val.formats.table import MOST_LISTED, Request, choose
from o3val.types import Array, record

ROLES = ("cfg", "t", "re", "im", "error", "_")
WIDEST = 40  # a table with more columns has one value a line only if its header says so
DEPENDS = 0.3  # the fraction of the values' variance that the time must explain
FLAT = 0.1  # values that scatter by less than this fraction are no correlator over time
PLAIN = 6.0  # standard errors, from which on a mean is not zero
_NAMES = {
    "error": rf"({ERROR_WORDS})([_(].*)?|.*_(err|error)|sigma|d[cg](\(t\))?",
    "im": r"(im|imag|imaginary)([_(].*)?|.*_(im|imag)",
    "re": rf"(re|real)([_(].*)?|.*_(re|real)|c|g|[cg]\((t|tau)\)|corr|correlator|{VALUE_WORDS}",
    "cfg": rf"[in]?_?({COUNTER_WORDS})s?_?(no|nr|num|number|id|idx)?",
    "t": r"nt|dt|x0|x4|time_?slice|slice|(t|tau|τ|time)([_(/*]?(a|t|nt|beta|β|fm|phys)\)?)?",
    "weight": r"(log_?|ln_?|re)?weight(s|ing)?(_?factor|_?\d+)?|w|wgt|wt|rwf?|signs?|sgn|.*_(weight|sign)",
    "label": r"mu|nu|gamma\w*|[pqk][xyz2]?|mom\w*|mass|kappa|channel|op|m_?eff|var|variance",
}


def role(name: str) -> str:
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, name[:100].lower().strip("#:"))), "_")


def names_time(header: list[str], width: int) -> bool:
    """Say whether it names the last `width` columns, one of them as the time. Two words may stand before those."""
    return width <= len(header) <= width + 2 and [role(name) for name in header[-width:]].count("t") == 1


def _reweighting() -> str:
    kind = option("samples", "jackknife")
    return f"Weights and signs are never applied: reweighted data go in as jackknife samples of <w C>/<w> ({kind})."


def name_left_out(columns: list[str], *, may_be_weights: bool, why: str = "") -> None:
    """Warn of the columns that are not read, each given by its number and perhaps its name."""
    if not columns:
        return
    listed = ", ".join(columns[:MOST_LISTED]) + (", …" if len(columns) > MOST_LISTED else "")
    subject = f"Columns {listed} are" if len(columns) > 1 else f"Column {listed} is"
    warn(f"{subject} left out{why}. {_reweighting() if may_be_weights else ''}".strip())


def refuse_weights(values: Array, names: list[str], way_out: Callable[[int], str]) -> None:
    """Refuse a column that is named as a weight or a sign, and is not constant. `way_out` leaves a column out."""
    for j, name in enumerate(names):
        if role(name) == "weight" and not constant(np.nan_to_num(values[:, j])):
            raise InputError(f"column {j + 1} is {name[:30]!r}. {_reweighting()} To leave it out, give {way_out(j)}.")


def whole(values: Array) -> Array:
    return np.all(values == np.round(values), axis=0)


def constant(values: Array) -> Array:
    return np.all(values == values[0], axis=0)


def counts(values: Array) -> Array:
    """Mark the columns that look like counters, such as the number of a configuration, and not like measurements.

    A counter is not constant. Either it holds whole numbers, or it keeps rising or keeps falling, which eight
    measurements do by chance once in 20,000 times. It may turn back once in fifteen rows, as it does when 1,000 is
    read with a decimal comma.
    """
    steps = np.diff(values, axis=0)
    turns = len(steps) - np.maximum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0))
    goes_one_way = (turns <= len(values) // 15) & (len(values) >= 8)
    return ~constant(values) & (whole(values) | goes_one_way)


def signal(samples: Array) -> Array:
    """Say whether each column's mean is plainly not zero."""
    return np.abs(samples.mean(axis=0)) * np.sqrt(len(samples)) > PLAIN * samples.std(axis=0)


def differ(first: Array, second: Array) -> bool:
    """Say whether two sets of samples have plainly different means. A percent never counts: chains drift."""
    error = np.sqrt(sum(each.var(axis=0, ddof=1) / len(each) for each in (first, second)))
    mean = first.mean(axis=0)
    apart = abs(mean - second.mean(axis=0)) > PLAIN * error + 0.01 * abs(mean)
    return bool(apart.mean() > 0.25)


def explained(values: Array, index: Array) -> float:
    """Return the fraction of the variance in ln |values| that a column of whole numbers explains, beyond chance."""
    _, group, sizes = np.unique(index, return_inverse=True, return_counts=True)
    size = np.abs(values)
    log = np.log(size + 1e-300 + size[size > 0].min(initial=1))
    within = np.sum((log - (np.bincount(group, log) / sizes)[group]) ** 2) / max(1, log.size - sizes.size)
    return 1 - within / log.var() if 2 * sizes.size <= log.size + 1 and log.std() > FLAT else 0.0


def _is_index(column: Array) -> bool:
    """Say whether these are whole numbers, or evenly spaced ones that each come about equally often."""
    values, repeats = np.unique(column, return_counts=True)
    if whole(values) or values.size < 4 or 2 * repeats.min() < repeats.max():
        return bool(whole(values))
    found = time_slices(values)
    evenly = found is not None and np.ptp(found[0]) < 2 * values.size
    return evenly and (repeats[0] > 1 or bool(counts(column)) or np.array_equal(column, values))


@record
class Grid:
    values: Array
    header: list[str]
    lines: Array
    """the number of each row in the file"""
    request: Request
    errors: Array | None = None
    """beside each value, if some were written as 1.234(56); the others stand for themselves"""

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @cached_property
    def names(self) -> list[str]:
        """Of the columns; their numbers from one, if the header does not name them."""
        aligned = len(self.header) == self.width or names_time(self.header, self.width)
        return self.header[-self.width :] if aligned else [str(j + 1) for j in range(self.width)]

    @cached_property
    def roles(self) -> Array:
        """As --columns or the header state them."""
        given = self.request.columns
        if not given:
            return np.array([role(name) if names_time(self.header, self.width) else "_" for name in self.names])
        if len(given) != self.width or set(given) - set(ROLES) or given.count("t") != 1 or given.count("re") != 1:
            raise InputError(
                f"{option('columns')} must name all {self.width} columns, from {', '.join(ROLES)}, with one t and one "
                "re."
            )
        return np.array(given)

    @cached_property
    def empty(self) -> Array:
        return np.all(np.isnan(self.values), axis=0)

    @cached_property
    def numbers(self) -> Array:
        """The columns that could hold a correlator."""
        labels = whole(self.values) | constant(self.values) | self.empty | np.isin(self.roles, ["t", "cfg"])
        return np.setdiff1d(np.flatnonzero(~labels), self.indices)

    @cached_property
    def indices(self) -> list[int]:
        """The columns that could count times or configurations."""
        tried = np.flatnonzero(~constant(self.values[:, :WIDEST]) & ~self.empty[:WIDEST]).tolist()
        return [j for j in tried if (j == 0 or self.width <= WIDEST) and _is_index(self.values[:, j])]

    @cached_property
    def clock(self) -> int | None:
        """The column of times: the named one, one on which the values depend, or a first that rises."""
        if "t" in self.roles:
            return list(self.roles).index("t")
        if not (self.indices and self.numbers.size and len(self.values) > 2):
            return None
        part = self.values[:200_000]
        first = self.values[:, 0]
        shares = [max(explained(part[:, j], part[:, i]) for j in self.numbers[:3]) for i in self.indices]
        if max(shares) > DEPENDS and self.width <= WIDEST:
            return self.indices[np.argmax(shares)]
        alone = self.indices == [0] and self.width <= 3
        return 0 if alone or (self.indices[0] == 0 and np.all(np.diff(first) > 0)) else None

    @cached_property
    def repeats(self) -> bool:
        return self.clock is not None and np.unique(self.values[:, self.clock]).size < len(self.values)

    def describe(self, column: int) -> str:
        number = str(column + 1)
        return f"column {number}" if self.names[column] == number else f"column {number} ({self.names[column][:30]!r})"

    def name_unused(self, used: dict[Any, str], *, of_samples: bool) -> None:
        """Warn of all columns with numbers but the `used` ones, which are given with their roles."""
        if not self.request.columns:
            names = ["" if j in used else name for j, name in enumerate(self.names)]
            refuse_weights(self.values, names, lambda _: self.example(used))
        unused = sorted(set(np.flatnonzero(~self.empty).tolist()).difference(used))
        unknown = [j for j in unused if self.roles[j] == "_" and not constant(self.values[:, j])]
        columns = [self.describe(j).removeprefix("column ") for j in unused]
        name_left_out(columns, may_be_weights=of_samples and bool(unknown))

    def refuse_empty(self, columns: Array) -> None:
        for column in np.flatnonzero(self.empty & columns).tolist():
            raise InputError(
                f"{self.describe(column)} is empty or missing. Fill it, or name the roles ({option('columns')})."
            )

    def correlator_column(self, candidates: list[int], others: dict[Any, str]) -> int:
        """Return the column that --key names, or that has the role, or else the only one.

        The roles of `others` go into the advice.
        """
        self.refuse_empty(np.isin(self.roles, ["cfg", "t", "re", "error"]))
        if self.request.key in self.names:
            return self.names.index(self.request.key)
        stated = np.flatnonzero(self.roles == "re")
        if stated.size == 1:
            return stated[0]
        self.refuse_empty((self.roles == "_") & (np.arange(self.width) < min(candidates, default=self.width)))
        if len(candidates) > 1 and "t" in self.roles:
            choose([self.names[j] for j in candidates], None, "column")
        if len(candidates) == 1:
            return candidates[0]
        if not candidates:
            raise InputError(
                f"a column for the correlator is missing. Add it, or name the roles ({option('columns')})."
            )
        raise InputError(
            f"columns {' and '.join(str(j + 1) for j in candidates)} could each be the correlator. "
            f"Name the roles, from {', '.join(ROLES)}; {self.example(others | {candidates[0]: 're'})} takes the first."
        )

    def example(self, roles: dict[Any, str]) -> str:
        roles = roles | {self.clock: "t"}
        return option("columns", ",".join(roles.get(j, "_") for j in range(self.width)))
