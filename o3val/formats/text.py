"""Correlators in text: picking the lines of one correlator, and handing them to the layout that fits."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from o3val.errors import InputError
from o3val.formats import cells, columns, long_table
from o3val.formats.cells import Lines
from o3val.formats.labels import matching, without_counters
from o3val.formats.table import Request, Table, choose, indexed
from o3val.formats.wide_table import header_times, samples_by_row
from o3val.types import Array

LABEL = -7.0  # stands for a column of words, as a constant that no layout takes for a time slice
_WORD = re.compile(r"(?!nan?$|n/a$)[a-z]", re.IGNORECASE)


def _commonest(sizes: Array) -> int:
    """The size of the lines that hold most of the numbers."""
    return int(np.argmax(np.bincount(sizes, sizes)))


def _is_text(lines: Lines) -> Array:
    """Lines that have numbers but are no rows of data: titles, and words between blocks."""
    width, tagged = _commonest(lines.size), lines.tag != ""
    words = np.add.reduceat(np.isnan(lines.values), lines.start) if np.isnan(lines.values).any() else 0 * lines.size
    full = (2 * lines.size > width) & (2 * words < lines.size)
    integer = np.logical_and.reduceat(~(lines.values % 1 > 0), lines.start) & (words <= 1)
    if tagged[full].sum() < full.sum() / 2:  # then words in front mark a title, or a broken row of a wide table
        text = tagged & (integer | ~full | (width <= long_table.WIDEST // 5))
    else:
        rows = Counter(lines.tag[~integer])
        text = np.array([rows[tag] < 2 for tag in lines.tag]) & (~full | integer) | ~tagged & integer
    leading = np.logical_and.accumulate(
        text | (2 * words >= lines.size) | integer & ((lines.size != width) | np.isnan(lines.values[lines.start]))
    )
    return text | leading if not (text | leading).all() else np.zeros(text.size, bool)


@dataclass(frozen=True, eq=False)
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

    def blocks(self) -> Array:
        """For each row, the text above its block, as far as all blocks have it."""
        places, texts = np.array(list(self.remarks), int), [" ".join(text.split()) for text in self.remarks.values()]
        ends, block = np.unique(np.searchsorted(places, self.lines.number[self.rows]), return_inverse=True)
        sizes = np.diff(ends, prepend=0)
        depth = int(np.median(sizes)) if sizes.size > 2 else sizes.min()
        labels = [texts[end - min(size, depth) : end] for end, size in zip(ends, sizes, strict=True)]
        names = without_counters([" ".join(filter(re.compile(r"\w").search, label)) for label in labels])
        return np.array(names, object)[block]

    def header(self, width: int) -> list[str]:
        """The names of the columns: the nearest line above the data that has times or roles, or else the last."""
        above = [text for n, text in self.remarks.items() if n < self.lines.number[self.rows[0]]][::-1][:20]
        found = []
        for text in above:
            text = re.sub(r"\s*=\s*", "=", re.sub(r"\[(\d+)\]", r"(\1)", text[:100_000]))
            delimiter = next((mark for mark in (self.lines.delimiter, ",") if mark and mark in text), None)
            found.append([name for name in cells.split(text.replace('"', ""), delimiter) if name])
        fitting = (
            each for each in found if header_times(each, width) is not None or long_table.names_roles(each, width)
        )
        return next(fitting, found[0] if found else [])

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


def _pick(sheet: Sheet, key: str | None) -> tuple[Sheet, str | None]:
    """The rows under the tag or title `key`, and the key again if it names neither."""
    written = sheet.lines.tag[sheet.rows]
    tags = written if key is not None and np.sum(written == key) > 1 else sheet.tags()
    counts = Counter(tags)
    if key is None and "" in counts and len(counts) > 1:
        odd = sheet.rows[tags == min(counts, key=counts.__getitem__)][0]
        raise InputError(
            f"line {sheet.lines.number[odd]} starts with {sheet.lines.tag[odd][:30] or 'no tag'!r}, unlike the rest. "
            "Repair it."
        )
    if len(counts) > 1 or (key is not None and matching(list(counts), key) in counts):
        chosen = choose(counts, key and matching(list(counts), key), "tag")
        return replace(sheet, rows=sheet.rows[tags == chosen]), None
    if (
        key is not None
        and len(names := set(blocks := sheet.blocks())) > 1
        and (name := matching([*names], key)) in names
    ):
        return replace(sheet, rows=sheet.rows[blocks == name]), None
    return sheet, key


def _refuse_mixed_blocks(samples: Array, names: Array) -> None:
    """Text between blocks is skipped, unless it parts samples that are plainly of different correlators."""
    groups = {name: samples[names == name] for name, count in Counter(names).most_common(50) if count >= 3}
    if any(columns.differ(next(iter(groups.values())), other) for other in list(groups.values())[1:]):
        choose(groups, None, "block")


def _without_announcement(sheet: Sheet) -> tuple[Sheet, tuple[int, int] | None]:
    """lsdensities' first line gives the numbers of samples and of time slices."""
    lines, first = sheet.lines, sheet.rows[0]
    if sheet.rows.size < 3 or lines.size[sheet.rows[1]] != 2:
        return sheet, None
    top = first - 1 if first and not lines.tag[first - 1] else first
    head, after = lines.values[lines.start[top] :][: lines.size[top]], lines.values[lines.start[top + 1]]
    if (
        head.size >= 2
        and columns.whole(head[:2])
        and head[1] >= 2
        and head[0] >= max(1, after)
        and after == np.round(after)
    ):
        return replace(sheet, rows=sheet.rows[sheet.rows > top]), (head[0], head[1])
    return sheet, None


def _where(sheet: Sheet, table: Array, header: list[str], key: str) -> Sheet:
    """The rows on which a column, given by its name or its number from one, has a value: `px=0`."""
    name, _, value = key.partition("=")
    names = dict(enumerate(header[-table.shape[1] :]))
    found = [j for j in range(table.shape[1]) if name in (str(j + 1), names.get(j))]
    if not found or not (keep := table[:, found[0]] == cells.number(value)).any():
        raise InputError(f"no row has {key}. Check --key.")
    return replace(sheet, rows=sheet.rows[keep])


def _by_words(sheet: Sheet, key: str | None) -> tuple[Sheet, str | None]:
    """The rows that have `key` in a column of words, and the key again if no such column names correlators."""
    if np.ptp(sheet.lines.size[sheet.rows]) == 0:
        for words in sheet.word_columns(sheet.lines.table(sheet.rows)).values():
            names, wanted = np.array(without_counters(words), object), key and key.rpartition("=")[2]
            if wanted in names or len(set(names)) > 1:
                sheet, key = (
                    replace(sheet, rows=sheet.rows[names == choose(dict.fromkeys(names), wanted, "label")]),
                    None,
                )
                return _by_words(sheet, None) if len(set(names)) > 1 else (sheet, None)
    return sheet, key


def _mean_with_covariance(table: Array) -> Table | None:
    """Rows of t, the mean, and that row of the covariance."""
    matrix = table[:, 2:]
    if matrix.shape[0] == matrix.shape[1] > 2 and columns.whole(table[:, 0]) and np.allclose(matrix, matrix.T, 1e-5, 0):
        return Table(table[:, 1], table[:, 0], matrix)
    return None


def _wide(table: Array, header: list[str], request: Request) -> Table:
    if request.index:
        _, _, across = request.index.partition(",")
        header = list(np.ravel(indexed(np.array(header), across or ":"))) if len(header) == table.shape[1] else []
        table = np.atleast_2d(indexed(table, request.index))
    if not table.size:
        raise InputError(f"--index {request.index} leaves nothing. Count from 0, as in :,25:50.")
    return Table(table.T) if table.shape[1] == 1 else samples_by_row(table, header, request)


def read_table(text: str, request: Request) -> Table:
    sheet, key = _pick(Sheet.of(text), request.key)
    sheet, key = _by_words(sheet, key)
    sheet, announced = _without_announcement(sheet)
    table = sheet.table()
    header = sheet.header(table.shape[1])
    if key is not None and "=" in key:
        sheet, key = _where(sheet, table, header, key), None
        table = sheet.table()
    if key is not None and key not in header:
        choose(list(filter(None, {*sheet.tags(), *sheet.blocks()})) or ["correlator"], key, "tag")
    if not request.columns:
        sheet.refuse_gaps(table, np.array(True))
    if found := _mean_with_covariance(table):
        return found
    roles = None if request.index else long_table.find_roles(table, header, replace(request, key=key))
    if roles is None:
        if key is not None:
            raise InputError(f"{key!r} names no tag or block of it. Leave out --key.")
        found = _wide(table, header, request)
        rows = np.arange(len(table))[-len(found.values) :]
    else:
        sheet.refuse_gaps(table, np.isin(roles, ["cfg", "t", "re", "error"]))
        try:
            found, rows = long_table.pivot(table, roles, sheet.lines.number[sheet.rows])
        except InputError:
            if 1 < len(names := dict.fromkeys(sheet.blocks())) < len(sheet.remarks) / 3:
                choose(names, None, "block")
            raise
    if announced and found.values.shape != announced:
        raise InputError(
            f"its first line announces {announced[0]:g} samples of {announced[1]:g} slices, "
            f"but {len(table)} lines follow. Is it cut short?"
        )
    if sheet.remarks and not request.transpose and not request.index:
        _refuse_mixed_blocks(found.values, sheet.blocks()[rows])
    return found


def read_matrix(text: str) -> Array:
    """A square table, with or without a row and a column of times; or lines of i, j and a value."""
    sheet = Sheet.of(text)
    table = sheet.table()
    sheet.refuse_gaps(table, np.array(True))
    side = round(len(table) ** 0.5)
    if table.shape == (side**2, 3) and columns.whole(table[:, :2]).all():
        return table[np.lexsort((table[:, 1], table[:, 0])), 2].reshape(side, side)
    table = table[1:] if columns.whole(table[0]) and len(table) > 2 else table
    return table[:, 1:] if table.shape[1] == len(table) + 1 else table


def contents(text: str) -> dict[str, tuple[int, ...]]:
    """The tags or the titles of blocks, with their numbers of lines and columns."""
    sheet = Sheet.of(text)
    names = tags if len(set(tags := sheet.tags())) > 1 or tags[0] else sheet.blocks()
    names = names if len(set(names)) > 1 or tags[0] else tags
    sizes = dict(zip(names, sheet.lines.size[sheet.rows].tolist(), strict=True))
    return {name: (count, sizes[name]) for name, count in Counter(names).items()}
