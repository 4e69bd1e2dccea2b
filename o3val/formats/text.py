"""Correlators in text: a sample a row, with or without a tag, or `t value` lines (docs/formats.md)."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from o3val.errors import InputError, warn
from o3val.formats import cells
from o3val.formats.table import Table, choose
from o3val.types import Array

_TIME_LABEL = re.compile(r"(?:(?:t|tau|τ)\s*[=_]?\s*|C\((?:t=)?)?(\d+)(?:\.0*)?\)?", re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    tag: str
    values: Array
    """NaN where a cell is no number"""
    cells: list[str]
    """kept only for the first lines, and where one is no finite number"""


def _parse(number: int, row: list[str], keep: bool) -> _Line:
    if row and len(words := row[0].split()) == 2 and "." in words[1] and cells.number(words[1]) is not None:
        row = words + row[1:]  # `tag 1.0, 2.0`
    tag = row.pop(0) if row and cells.number(row[0]) is None and not re.match(r"[-+]?\d*[.,]\d", row[0]) else ""
    values = np.array([cells.number(cell) for cell in row], float)
    return _Line(number, tag, values, row if keep or not np.isfinite(values).all() else [])


def _whole(values: Array) -> Array:
    return np.all(values == np.round(values), axis=0)


def _split_titles(lines: list[_Line]) -> tuple[list[_Line], list[_Line]]:
    """Titles are leading lines that are mostly words, or short and with a tag of their own."""
    tags = Counter(line.tag for line in lines)
    width = Counter(line.values.size for line in lines[::-1]).most_common(1)[0][0]
    for i, line in enumerate(lines):
        words = sum(cells.number(cell) is None for cell in line.cells if cell)
        odd = bool(line.tag) and tags[line.tag] == 1 and line.values.size < width / 2
        if line.values.size and 2 * words < line.values.size and not odd:
            return lines[:i], lines[i:]
    raise InputError("it holds no rows of numbers. Expected one sample a row.")


def _stack(lines: list[_Line]) -> Array:
    width = Counter(line.values.size for line in lines).most_common(1)[0][0]
    for line in lines:
        if line.values.size != width:
            raise InputError(
                f"line {line.number} has {line.values.size} values, but most have {width}. Complete or remove it."
            )
    table = np.array([line.values for line in lines])
    missing = np.isnan(table).all(axis=0) if len(lines) > 1 else np.zeros(width, bool)
    for column in np.flatnonzero(missing):  # only NaN or nothing marks a missing slice
        missing[column] = lines[0].cells[column].lower() in ("", "nan", "na")
    for row, column in np.argwhere(~np.isfinite(table) & ~missing)[:1]:
        line = lines[row]
        raise InputError(
            f"line {line.number}, column {column + 1 + bool(line.tag)}: {line.cells[column][:30]!r} "
            "is not a finite number. Repair or remove that sample."
        )
    return table


def _long_form(lines: list[_Line]) -> Table | None:
    """`t value` lines, after an optional `nms T` line."""
    if len(lines) < 3 or lines[1].values.size != 2 or not all(_whole(line.values[:1]) for line in lines[:50]):
        return None
    first = lines[0].values
    header = first.size >= 2 and _whole(first[:2]) and first[0] >= max(1, lines[1].values[0])
    body = lines[1:] if header else lines
    t, values = _stack(body).T
    period = int(first[1]) if header else int(np.argmax(np.append(np.diff(t), 0) <= 0)) + 1
    if period < 2:
        raise InputError(f"line {lines[0].number} should give the number of samples and of time slices.")
    for wrong in np.flatnonzero(t != np.resize(t[:period], t.size))[:1]:
        raise InputError(f"line {body[wrong].number} has t = {t[wrong]:g}, not {t[wrong % period]:g}. Repair it.")
    if t.size % period or (header and t.size != first[0] * period):
        expected = f"line {lines[0].number} announces {first[0]:g}" if header else "it should hold whole"
        raise InputError(f"{expected} samples of {period} slices, but {t.size} lines follow. Is it cut short?")
    return Table(values.reshape(-1, period), t[:period])


def _select_tag(lines: list[_Line], key: str | None) -> list[_Line]:
    tags = Counter(line.tag for line in lines)
    if key is None and len(tags) == len(lines) > 5 and len({re.sub(r"\d+", "", tag) for tag in tags}) == 1:
        warn("Every row has a tag of its own, so the tags are taken as names of configurations.")
        return lines
    if key is None and "" in tags and len(tags) > 1:
        odd = min(lines, key=lambda line: tags[line.tag])
        raise InputError(f"line {odd.number} starts with {odd.tag[:30] or 'no tag'!r}, unlike the rest. Repair it.")
    chosen = choose(tags, key, "tag")
    return [line for line in lines if line.tag == chosen]


def _header_times(header: _Line | None, width: int) -> Array | None:
    names = [name for name in [header.tag, *header.cells] if name] if header else []
    times = [int(label[1]) for name in names if (label := _TIME_LABEL.fullmatch(name))]
    return np.array(times[:width]) if len(times) >= max(width, len(names) - 2) else None


def read_text(text: str, key: str | None) -> Table:
    titles, lines = _split_titles([_parse(n, row, i < 100) for i, (n, row) in enumerate(cells.rows(text))])
    if key is None and (table := _long_form(lines)):
        return table
    first = lines[0].values
    if len(lines) > 1 and first.size > 2 and _whole(first) and np.all(np.diff(first) > 0):
        titles.append(lines.pop(0))  # a row of times
    values = _stack(_select_tag(lines, key))
    counting = _whole(values) & (np.ptp(values, axis=0) > 0)
    if counting.any() and not _whole(values).all():
        if counting[1:].any() or np.unique(values[:, 0]).size < len(values):
            column = np.flatnonzero(counting)[-1] + 1
            raise InputError(f"column {column} holds an index, not a time slice. Write one sample a row.")
        if len(values) > values.shape[1] < 4 and np.ptp(np.log(np.abs(values[:, 1]) + 1e-300)) > 2:
            raise InputError("it looks like rows of t, mean and error. HLT needs samples, or a full covariance.")
        warn("The first column counts the rows, so it is not taken as a time slice.")
        values = values[:, 1:]
    times = _header_times(titles[-1] if titles else None, values.shape[1])
    if times is not None and not np.array_equal(times, np.arange(times.size)):
        warn(f"The header gives the times, from t = {times[0]} to {times[-1]} (--times overrides it).")
    return Table(values, times)
