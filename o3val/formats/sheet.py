"""The rows of data in a text, the names in front of them, and the titles between them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from o3val.errors import InputError
from o3val.formats import cells
from o3val.formats.cells import Lines
from o3val.formats.grid import WIDEST, names_time, role
from o3val.formats.labels import without_counted, without_counters
from o3val.formats.wide_table import header_times
from o3val.types import Array, record

LABEL = -7.0  # stands for a column of words, as a constant that no layout takes for a time slice
_UNIT = r"(?<=\w) ?\[\D[^]]{0,9}\]|(?<=\w) \(\D[^)]{0,9}\)"  # after a column's name
_WORD = re.compile(r"(?!nan?$|n/a$)[a-z]", re.IGNORECASE)


def _commonest(sizes: Array) -> int:
    """The size of the lines that hold most of the numbers."""
    return int(np.argmax(np.bincount(sizes, sizes)))


def _like_the_next(lines: Lines) -> Array:
    """Lines that end in two fractions within a factor ten of the next line's: rows, whatever stands in front."""
    own = np.abs(lines.values[(lines.start + lines.size)[:, None] - [1, 2]])
    following = np.roll(own, -1, axis=0)
    return (lines.size > 1) & np.all((own % 1 > 0) & (own < 10 * following) & (following < 10 * own), axis=1)


def _is_text(lines: Lines) -> Array:
    """Lines that have numbers but are no rows of data: titles, and words between blocks."""
    width, tagged = _commonest(lines.size), lines.tag != ""
    words = np.add.reduceat(np.isnan(lines.values), lines.start) if np.isnan(lines.values).any() else 0 * lines.size
    full = (2 * lines.size > width) & (2 * words < lines.size)
    integer = np.logical_and.reduceat(~(lines.values % 1 > 0), lines.start) & (words <= 1)
    if tagged[full].sum() < full.sum() / 2:  # then words in front mark a title, or a broken row
        text = tagged & (integer | ~full | (tagged.any() and width <= WIDEST // 5 and ~_like_the_next(lines)))
    else:
        rows = Counter(lines.tag[~integer])
        text = np.array([rows[tag] < 2 for tag in lines.tag]) & (~full | integer) | ~tagged & integer
    leading = np.logical_and.accumulate(
        text | (2 * words >= lines.size) | integer & ((lines.size != width) | np.isnan(lines.values[lines.start]))
    )
    return text | leading if not (text | leading).all() else np.zeros(text.size, bool)


@record
class Sheet:
    """The rows of data among some lines, and the text between them."""

    lines: Lines
    rows: Array
    remarks: dict[int, str]

    @classmethod
    def of(cls, text: str) -> "Sheet":
        lines = cells.parse(text)
        is_text, wanted = _is_text(lines), {}
        if is_text.any():
            written = text.split("\n", lines.number[is_text].max())
            wanted = {int(n): written[n - 1] for n in lines.number[is_text]}
        return cls(lines, np.flatnonzero(~is_text), dict(sorted((lines.remarks | wanted).items())))

    def tags(self) -> Array:
        tags = self.lines.tag[self.rows]
        starts = np.flatnonzero(np.append(True, tags[1:] != tags[:-1]))
        # In a long table, a configuration's tag stands on each of its lines.
        long = self.lines.size[self.rows[0]] <= 3 and len(set(tags[starts])) == starts.size > 5
        if long:
            return np.repeat(np.array(without_counters(tags[starts]), object), np.diff([*starts, tags.size]))
        return np.array(without_counters(tags), object)

    def select(self, keep: Array) -> "Sheet":
        return replace(self, rows=self.rows[keep])

    def titles(self, *, counters: bool = False) -> Array:
        """For each row, the text above its block, by default with * for what counts configurations.

        Lines that only some blocks have, such as a job's, stand for the following blocks too.
        """
        places, texts = np.array(list(self.remarks), int), [" ".join(text.split()) for text in self.remarks.values()]
        ends, block = np.unique(np.searchsorted(places, self.lines.number[self.rows]), return_inverse=True)
        sizes = np.diff(ends, prepend=0)
        depth, outer, names = int(np.median(sizes)) if sizes.size > 2 else sizes.min(), texts[:0], []
        for end, size in zip(ends, sizes, strict=True):
            outer = texts[end - size : end - depth] if size > depth and depth else outer
            names.append(" ".join(filter(re.compile(r"\w").search, outer[-2:] + texts[end - min(size, depth) : end])))
        return np.array(names if counters else without_counters([without_counted(each) for each in names]), object)[
            block
        ]

    def header(self, width: int) -> list[str]:
        """The names of the columns: the nearest line above the data that has times or roles, or else the last."""
        above = [text for n, text in self.remarks.items() if n < self.lines.number[self.rows[0]]][::-1][:20]
        found = []
        for text in above:
            text = re.sub(r"\s*=\s*", "=", re.sub(r"\[([\d.]+)\]", r"(\1)", re.sub(_UNIT, "", text[:100_000])))
            delimiter = next((mark for mark in (self.lines.delimiter, ",") if mark and mark in text), None)
            found.append([name for name in cells.split(text.replace('"', ""), delimiter) if name])
        fitting = (each for each in found if header_times(each, width) is not None or names_time(each, width))
        return next(fitting, found[0] if found else [])

    def missing(self, header: list[str], width: int) -> int:
        """How many more columns a header names than the rows have, if it plainly starts with the first."""
        roles = [role(name) for name in header[len(self.lines.tag[self.rows[0]].split()) :]]
        plain = roles[:1] in (["t"], ["cfg"]) and roles.count("t") == 1 and 2 * roles.count("_") <= len(roles)
        return len(roles) - width if plain and width < len(roles) <= width + 2 else 0

    def table(self) -> Array:
        lines, sizes = self.lines, self.lines.size[self.rows]
        width = int(sizes.max() - np.argmax(np.bincount(sizes)[::-1]))  # the commonest, or the longer of two
        for row in self.rows[sizes != width][:1]:
            raise InputError(
                f"line {lines.number[row]} has {lines.size[row]} values, but most have {width}. Complete or remove it."
            )
        table = lines.table(self.rows)
        for column in self.word_columns(table):
            table = np.where(np.arange(width) == column, LABEL, table)
        return table

    def word_columns(self, table: Array) -> dict[int, Array]:
        """The columns that hold a word in every row, such as a channel's name, with those words."""
        found = np.flatnonzero(np.isnan(table[0]))
        if len(table) < 3 or not (found := found[np.isnan(table[:, found]).all(axis=0)]).size:
            return {}
        written = self.lines.text.split("\n")
        rows = [cells.split(written[n - 1], self.lines.delimiter) for n in self.lines.number[self.rows]]
        words = {int(j): np.array([row[j - table.shape[1] :][0] if row else "" for row in rows], object) for j in found}
        return {j: each for j, each in words.items() if all(map(_WORD.match, each))}

    def refuse_gaps(self, table: Array, used: Array) -> None:
        """Only NaN or nothing, in every row, marks a missing slice."""
        bad = ~np.isfinite(table) & used
        if not bad.any():
            return
        first = self.lines.cells(self.rows[0])[-table.shape[1] :]
        marked = np.isin([cell.lower() for cell in [*first, *[""] * (table.shape[1] - len(first))]], ("", "nan", "na"))
        for row, column in np.argwhere(bad & ~(np.isnan(table).all(axis=0) & marked & (len(table) > 1)))[:1]:
            written = self.lines.cells(self.rows[row])
            place = max(0, len(written) - table.shape[1] + column)
            raise InputError(
                f"line {self.lines.number[self.rows[row]]}, column {place + 1}: {''.join(written[place:][:1])[:30]!r} "
                "is not a finite number. Repair or remove that sample."
            )
