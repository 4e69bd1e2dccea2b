"""The rows of data in a text, the names in front of them, and the titles between them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from o3val.errors import InputError, option
from o3val.formats.labels import without_counted, without_counters
from o3val.formats.text import cells
from o3val.formats.text.cells import Lines
from o3val.formats.text.grid import names_time, role
from o3val.formats.text.wide_table import header_times
from o3val.types import Array, record

LABEL = -7.0  # stands for a column of words, as a constant that no layout takes for a time slice
NARROW = 8  # columns, up to which a title may hold as many numbers as a row does
_UNIT = r"(?<=\w) ?\[\D[^]]{0,9}\]|(?<=\w) \(\D[^)]{0,9}\)"  # after a column's name
_RULE = re.compile(r"[-=_:+~]{2,}")


def _is_finite(cell: str) -> bool:
    return bool(np.isfinite(np.array(cells.number(cell), float)))


def _is_word(cell: str) -> bool:
    """Say whether a cell is a name, such as π, 2pt or 0-+, and neither a number nor a trace of one."""
    return cells.number(cell) is None and not cells.NO_VALUE.fullmatch(cell) and not cells.BROKEN_NUMBER.match(cell)


def _like_the_next(lines: Lines) -> Array:
    """Mark the lines that end in two fractions within a factor ten of the next line's. They are rows of data."""
    own = np.abs(lines.values[(lines.start + lines.size)[:, None] - [1, 2]])
    following = np.roll(own, -1, axis=0)
    return (lines.size > 1) & np.all((own % 1 > 0) & (own < 10 * following) & (following < 10 * own), axis=1)


def _is_text(lines: Lines) -> Array:
    """Mark the lines that have numbers but are no rows of data: titles, words between blocks, and headers.

    A line looks like data if it has more than half of the usual count of numbers, and not only whole ones.
    """
    width = np.bincount(lines.size, lines.size).argmax()  # of the lines that hold most of the numbers
    tagged = lines.tag != ""
    words = np.add.reduceat(np.isnan(lines.values), lines.start, dtype=np.int32)
    full = (2 * lines.size > width) & (2 * words < lines.size)
    only_whole = np.logical_and.reduceat(~(lines.values % 1 > 0), lines.start) & (words <= 1)
    like_data = full & ~only_whole
    if tagged[full].sum() >= full.sum() / 2:  # the rows have tags, and a title has words that no two rows have
        rows = Counter(lines.tag[~only_whole])
        has_own_words = np.array([rows[tag] < 2 for tag in lines.tag])
        text = (has_own_words & ~like_data) | (~tagged & only_whole)
    else:  # words in front mark a title, unless it is a row of data with a broken first cell
        if width <= NARROW and tagged.any():
            like_data &= _like_the_next(lines)
        text = tagged & ~like_data
    starts_with_a_word = np.isnan(lines.values[lines.start])
    header = (2 * words >= lines.size) | (only_whole & ((lines.size != width) | starts_with_a_word))
    text |= np.logical_and.accumulate(text | header)
    return text & ~text.all()


def _no_number(line: int, column: int, cell: str) -> InputError:
    return InputError(
        f"line {line}, column {column + 1}: {cell[:30]!r} is not a finite number. Repair or remove that sample."
    )


@record
class Sheet(Lines):
    """Some of the rows of data among `all_lines`. The `remarks` hold all the text between them."""

    all_lines: Lines

    @classmethod
    def of(cls, text: str) -> "Sheet":
        lines = cells.parse(text)
        is_text = _is_text(lines)
        written = text.split("\n", max([*lines.number[is_text], *lines.remarks], default=0))
        remarks = lines.remarks | {n: written[n - 1] for n in lines.number[is_text]}
        self = replace(cls(**vars(lines), all_lines=lines), remarks=dict(sorted(remarks.items()))).select(~is_text)
        others = {n: written[n - 1] for n in self.remarks}
        self._refuse_broken_rows({n: line for n, line in others.items() if not cells.COMMENT_LINE.match(line)})
        return self

    def _refuse_broken_rows(self, others: dict[int, str]) -> None:
        """Refuse a line with the data's number of cells that did not read as data, unless it is a title or a header.

        Those have names where the data have numbers. A row that repeats one word has none, and nor has one that starts
        like the data, with their label and a number.
        """
        first = self._cells(0)
        numeric = [j for j, cell in enumerate(first) if cells.number(cell) is not None]
        labels = [j for j in range(len(first)) if j not in numeric]
        for n, line in others.items():
            row = cells.split(cells.TRAILING_COMMENT.sub("", line), self.delimiter)
            bad = [j for j in numeric if not _is_finite(row[j])] if len(row) == len(first) else []
            is_above = n < self.number[0]
            holds_times = all(map(str.isdecimal, row[1:]))
            holds_no_units = set(row) <= {"-", ""}
            is_header = is_above and (holds_times or holds_no_units)
            if not bad or is_header or all(map(_RULE.fullmatch, row)):
                continue
            repeats_a_word = len({row[j] for j in bad}) == 1 and len(bad) == len(numeric) > 1 and not is_above
            starts_like_data = labels and bad[0] > numeric[0] and all(row[j] == first[j] for j in labels)
            if repeats_a_word or starts_like_data or not any(_is_word(row[j]) for j in bad):
                raise _no_number(n, bad[0], row[bad[0]])

    def select(self, keep: Array) -> "Sheet":
        return replace(self, number=self.number[keep], tag=self.tag[keep], start=self.start[keep], size=self.size[keep])

    def tags(self) -> Array:
        starts = np.flatnonzero(np.append(True, self.tag[1:] != self.tag[:-1]))
        # In a long table, a configuration's tag stands on each of its lines.
        if self.size[0] <= 3 and len(set(self.tag[starts])) == starts.size > 5:
            return without_counters(self.tag[starts]).repeat(np.diff(starts, append=self.tag.size))
        return without_counters(self.tag)

    def titles(self, *, counters: bool = False) -> Array:
        """Return the text above each row's block, by default with * for what counts configurations.

        Lines that only some blocks have, such as a job's, stand for the following blocks too.
        """
        places = np.array(list(self.remarks), int)
        texts = [" ".join(text.split()) for text in self.remarks.values()]
        ends, block = np.unique(np.searchsorted(places, self.number), return_inverse=True)
        sizes = np.diff(ends, prepend=0)
        depth = int(np.median(sizes)) if sizes.size > 2 else sizes.min()
        outer = [""]
        names = []
        for end, size in zip(ends, sizes, strict=True):
            outer = texts[end - size : end - depth] if size > depth and depth else outer
            own = texts[end - min(size, depth) : end]
            with_words = [text for text in outer[-2:] + own if re.search(r"\w", text)]
            names.append(" ".join(with_words))
        if counters:
            return np.array(names, object)[block]
        return without_counters([without_counted(name) for name in names])[block]

    def header(self, width: int) -> list[str]:
        """Return the columns' names, from the nearest line above the data that has times or roles, or else the last."""
        above = [text for n, text in self.remarks.items() if n < self.number[0]][::-1][:20]
        found = []
        for text in above:
            text = re.sub(r"\s*=\s*", "=", re.sub(r"\[([\d.]+)\]", r"(\1)", re.sub(_UNIT, "", text[:100_000])))
            delimiter = next((mark for mark in (self.delimiter, ",") if mark and mark in text), None)
            found.append([name for name in cells.split(text.replace('"', ""), delimiter) if name])
        fitting = (each for each in found if header_times(each, width) is not None or names_time(each, width))
        return next(fitting, found[0] if found else [])

    def missing(self, header: list[str], width: int) -> int:
        """Return how many more columns a header names than the rows have, if it plainly starts with the first."""
        roles = [role(name) for name in header[len(self.tag[0].split()) :]]
        plain = roles[:1] in (["t"], ["cfg"]) and roles.count("t") == 1 and 2 * roles.count("_") <= len(roles)
        return len(roles) - width if plain and width < len(roles) <= width + 2 else 0

    def arranged(self, values: Array) -> Array:
        """Return the part of `values`, or of `errors`, on rows that have one size."""
        if self.size.sum() == values.size:
            return values.reshape(self.size.size, -1)
        return sliding_window_view(values, self.size[0])[self.start]

    def table(self) -> Array:
        width = self.size.max() - np.bincount(self.size)[::-1].argmax()  # the commonest, or the longer of two
        changes = 1 + np.flatnonzero(np.diff(self.size))
        if changes.size == 1 and 1 < changes[0] < self.size.size - 1:
            raise InputError(
                f"it holds two tables, of {self.size[0]} columns and from line {self.number[changes[0]]} on of "
                f"{self.size[-1]}. Save each in a file of its own; a covariance goes in as {option('covariance')}."
            )
        for row in np.flatnonzero(self.size != width):
            raise InputError(
                f"line {self.number[row]} has {self.size[row]} values, but most have {width}. Complete the short lines."
            )
        table = self.arranged(self.values)
        for column in self.word_columns():
            table = np.where(np.arange(width) == column, LABEL, table)
        return table

    def word_columns(self) -> dict:
        """Return the columns that hold a word in every row, such as a channel's name, with those words."""
        if np.ptp(self.size) or self.size.size < 3:
            return {}
        empty = np.flatnonzero(np.isnan(self.arranged(self.values)).all(axis=0))
        if not empty.size:
            return {}
        written = self.text.split("\n")
        rows = [cells.split(written[n - 1], self.delimiter) for n in self.number]
        words = {j: np.array([row[j - self.size[0] :][0] if row else "" for row in rows], object) for j in empty}
        return {j: each for j, each in words.items() if all(map(_is_word, set(each)))}

    def _cells(self, row: int) -> list[str]:
        """Return one row as it was written."""
        line = self.text.split("\n", self.number[row])[self.number[row] - 1]
        return cells.split(cells.TRAILING_COMMENT.sub("", line), self.delimiter)

    def refuse_gaps(self, table: Array, used: Array | bool = True) -> None:
        """Refuse cells that hold no number. Only NaN or nothing, in every row, marks a missing slice."""
        bad = ~np.isfinite(table) & used
        width = table.shape[1]
        if not bad.any():
            return
        first = (self._cells(0)[-width:] + [""] * width)[:width]
        marked = np.array([cell.lower() in ("", "nan", "na") for cell in first])
        missing = np.isnan(table).all(axis=0) & marked & (len(table) > 1)
        for row, column in np.argwhere(bad & ~missing):
            written = self._cells(row)
            place = max(0, len(written) - width + column)
            raise _no_number(self.number[row], place, "".join(written[place:][:1]))
