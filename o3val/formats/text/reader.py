"""Correlators in text: picking the lines of one correlator, and handing them to the layouts."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from o3val.errors import InputError, option
from o3val.formats.labels import ONLY_TIMES, is_matsubara, matching, without_counted, without_counters
from o3val.formats.table import Request, SeveralKeys, Shapes, Table, choose, indexed
from o3val.formats.text import cells
from o3val.formats.text.grid import Grid, differ, role, whole
from o3val.formats.text.layouts import read_grid
from o3val.formats.text.sheet import Sheet
from o3val.formats.text.wide_table import header_times
from o3val.types import Array

_FREQUENCY = re.compile(r"\\?omega|ω|freq|frequency", re.IGNORECASE)
CYCLE = 0.8  # titles that take turns have at least this fraction of each other's lines, even if some jobs failed


def refuse_frequencies(header: Sequence[str], comments: Iterable[str]) -> None:
    """Refuse a table whose `header`, or a comment above it, names frequencies, unless a column is the time."""
    if any(role(name) == "t" for name in header):
        return
    words = [word for comment in comments for word in re.split(r"[\s,;|()\[\]]+", comment[:10_000])]
    named = [word for word in (*header, *words) if is_matsubara(word)] + list(filter(_FREQUENCY.fullmatch, header[:1]))
    if named:
        raise InputError(
            f"its header has {named[0][:30]!r}, as for Matsubara frequencies, {ONLY_TIMES}. "
            "If it is one already, name its times in the header."
        )


def _named(names: Array, key: str | None) -> Array | None:
    """Mark the rows that `key` picks, or give None if it picks none."""
    found = [] if key is None else matching(dict.fromkeys(names), key)
    return np.isin(names, found) if found else None


def _refuse_blocks(names: Iterable[str]) -> None:
    try:
        choose(dict.fromkeys(names), None, "block")
    except SeveralKeys as error:
        raise SeveralKeys(f"{error} If all are samples of one correlator, give {option('key', repr('*'))}.") from None


def _by_tag(sheet: Sheet, key: str | None) -> tuple[Sheet, str | None]:
    """Return the rows that `key` picks, and the key again if it names nothing here. The next two do the same."""
    tags = sheet.tag if np.sum(sheet.tag == key) > 1 else sheet.tags()
    counts = Counter(tags)
    if any(counts) and (keep := _named(tags, key)) is not None:
        return sheet.select(keep), None
    if key is None and "" in counts and len(counts) > 1:
        odd = np.argmax(tags == min(counts, key=counts.__getitem__))
        start = sheet.tag[odd][:30] or "no tag"
        raise InputError(f"line {sheet.number[odd]} starts with {start!r}, unlike the rest. Repair it.")
    if len(counts) > 1:
        choose(counts, key, "tag")
    return sheet, key


def _by_title(sheet: Sheet, key: str | None) -> tuple[Sheet, str | None]:
    """Pick the rows by their title.

    Titles name correlators if they head equally many lines, or blocks that each have a shape of their own. Others are
    remarks.
    """
    titles = sheet.titles()
    for names in (titles, sheet.titles(counters=True)) if key is not None else ():
        if len(set(names)) > 1 and (keep := _named(names, key)) is not None:
            return sheet.select(keep), None
    sizes = Counter(titles)
    starts = np.flatnonzero(np.append(True, titles[1:] != titles[:-1]))
    in_turns = starts.size > len(sizes)
    shapes = set(zip(titles[starts], np.diff(starts, append=titles.size), sheet.size[starts], strict=True))
    if "" not in sizes and min(sizes.values()) >= (CYCLE if in_turns else 1) * max(sizes.values()):
        _refuse_blocks(titles)
    if "" not in sizes and len(shapes) == len(sizes) and (in_turns or np.ptp(sheet.size[starts])):
        choose(sizes, None, "block")
    return sheet, key


def _by_words(sheet: Sheet, key: str | None) -> tuple[Sheet, str | None]:
    for words in sheet.word_columns().values():
        names = without_counters(words)
        wanted = key and key.rpartition("=")[2]
        if wanted in names or len(set(names)) > 1:
            return _by_words(sheet.select(names == choose(dict.fromkeys(names), wanted, "label")), None)
    return sheet, key


def _refuse_mixed_blocks(samples: Array, titles: Array) -> None:
    """Refuse blocks that hold different correlators.

    Numbers in the titles of blocks with many samples each may be masses or momenta, rather than counters.
    """
    groups = {name: samples[titles == name] for name, count in Counter(titles).most_common(50) if count >= 3}
    first, *others = list(groups.values()) or [samples]
    named = len({without_counted(name) for name in groups if name}) > 1 and "" not in groups
    if (named and all(len(each) == len(first) for each in others)) or any(differ(first, each) for each in others):
        _refuse_blocks(groups)


def _without_announcement(sheet: Sheet) -> tuple[Sheet, tuple[int, int] | None]:
    """Take off the first line of lsdensities, which gives the numbers of samples and of time slices."""
    lines = sheet.all_lines
    first = sheet.all_lines.number.searchsorted(sheet.number[0])
    if sheet.size.size < 3 or sheet.size[1] != 2:
        return sheet, None
    top = first - 1 if first and not lines.tag[first - 1] else first
    head = lines.values[lines.start[top] :][: lines.size[top]]
    after = lines.values[lines.start[top + 1]]
    if head.size >= 2 and whole(np.append(head[:2], after)) and head[1] >= 2 and head[0] >= max(1, after):
        return sheet.select(sheet.number > lines.number[top]), (head[0], head[1])
    return sheet, None


def _grid(sheet: Sheet, request: Request) -> Grid:
    """Return the sheet as a grid, in which columns that only the header has are empty."""
    table = sheet.table()
    width = table.shape[1]
    header = sheet.header(width)
    if header_times(header, width) is None or any(map(is_matsubara, header)):
        refuse_frequencies(header, (text for line, text in sheet.remarks.items() if line < sheet.number[0]))
    if not request.columns:
        sheet.refuse_gaps(table)
    elif len(request.columns) == width:
        sheet.refuse_gaps(table, np.isin(request.columns, ["cfg", "t", "re", "error"]))
    if sheet.errors is not None and np.any(sheet.arranged(abs(sheet.errors - sheet.values) > 0)):
        return Grid(table, header, sheet.number, request, sheet.arranged(sheet.errors))
    if not request.columns and (missing := sheet.missing(header, width)):
        table = np.pad(table, [(0, 0), (0, missing)], constant_values=np.nan)
    return Grid(table, header, sheet.number, request)


def _where(grid: Grid, key: str) -> Array:
    """Mark the rows on which columns, given by their names or their numbers from one, have values: `px=0,mu=1`."""
    keep = np.ones(len(grid.values), bool)
    for name, _, value in (part.partition("=") for part in key.split(",")):
        columns = [j for j in range(grid.width) if name in (str(j + 1), grid.names[j])]
        keep &= bool(columns) and grid.values[:, columns[0]] == cells.number(value)
    if not keep.any():
        raise InputError(f"no row has {key}. Check {option('key')}.")
    return keep


def _indexed(grid: Grid, index: str) -> Grid:
    table = np.atleast_2d(indexed(grid.values, index))
    errors = None if grid.errors is None else np.atleast_2d(indexed(grid.errors, index))
    if not table.size:
        raise InputError(f"{option('index', index)} leaves nothing. Count from 0, as in :,25:50.")
    across = index.partition(",")[2] or ":"
    header = np.ravel(indexed(np.array(grid.header), across)).tolist() if len(grid.header) == grid.width else []
    return Grid(table, header, 1 + np.arange(len(table)), grid.request, errors)


def read_table(text: str, request: Request) -> Table:
    sheet, key = _by_tag(Sheet.of(text), request.key)
    sheet, unused = _by_title(sheet, key)
    titled = key != unused
    sheet, key = _by_words(sheet, unused)
    sheet, announced = _without_announcement(sheet)
    grid = _grid(sheet, replace(request, key=key))
    if key is not None and "=" in key:
        sheet = sheet.select(_where(grid, key))
        grid = _grid(sheet, replace(request, key=None))
    elif key is not None and key not in grid.header:
        choose(sorted({*sheet.tags(), *sheet.titles()} - {""}) or ["correlator"], key, "tag")
    found = read_grid(_indexed(grid, request.index) if request.index else grid)
    if announced and found.values.shape != announced:
        raise InputError(
            f"its first line announces {announced[0]:g} samples of {announced[1]:g} slices, "
            f"but {sheet.size.size} lines follow. Is it cut short?"
        )
    if sheet.remarks and not (titled or request.transpose or request.index) and len(found.values) <= sheet.size.size:
        titles = sheet.titles(counters=True)
        _refuse_mixed_blocks(found.values, titles[-len(found.values) :] if found.rows is None else titles[found.rows])
    return found


def read_matrix(text: str) -> Array:
    """Read a square table, with or without a row and a column of times, lines of i, j and a value, or one column."""
    sheet = Sheet.of(text)
    table = sheet.table()
    sheet.refuse_gaps(table)
    side = round(len(table) ** 0.5)
    if table.shape[1] == 1:
        return table
    if table.shape == (side**2, 3) and whole(table[:, :2]).all():
        return table[np.lexsort((table[:, 1], table[:, 0])), 2].reshape(side, side)
    table = table[1:] if whole(table[0]) and len(table) > 2 else table
    return table[:, 1:] if table.shape[1] == len(table) + 1 else table


def contents(text: str) -> Shapes:
    """Return the tags or the titles of blocks, with their numbers of lines and columns."""
    sheet = Sheet.of(text)
    names = sheet.tags()
    if not any(names) and len(set(titles := sheet.titles())) > 1:
        names = titles
    sizes = dict(zip(names, sheet.size.tolist(), strict=True))
    return {name: (count, sizes[name]) for name, count in Counter(names).items()}
