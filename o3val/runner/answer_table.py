"""The text of an answer file: for each energy, a line of `value error` or of `lower upper level`.

Lines of words above the numbers are skipped. If one names the columns, as `NAMES` knows them, its order is followed.
"""

import re

import numpy as np

from o3val.formats.labels import ERROR_WORDS, VALUE_WORDS
from o3val.formats.text import cells
from o3val.runner.problem import Answer, Interval, MethodError, check_answer
from o3val.types import Array

COLUMNS = {2: ["value", "error"], 3: ["lower", "upper", "level"]}
NAMES = {
    "error": rf"({ERROR_WORDS})\b.*|.*(err|sigma|σ|std|uncert).*|sd|dy|(d|delta|δ)_?(rho|ρ|val.*)",
    "value": rf"{VALUE_WORDS}|val.*|rho.*|ρ.*|result|estimate|density|y",
    "lower": r"lo|low.*|min.*",
    "upper": r"hi|high.*|up.*|max.*",
    "level": r"level|cl|conf.*|prob.*",
    "energy": r"e|energy|energies|omega|ω|x",
}


def _role(name: str) -> str | None:
    return next((role for role, pattern in NAMES.items() if re.fullmatch(pattern, name.lower())), None)


def _order(header: list[str]) -> list[int]:
    """Give the place of each of the `COLUMNS`. A header is followed if it names them all, and must not contradict."""
    wanted = COLUMNS[len(header)]
    roles = [_role(name) for name in header]
    if set(roles) == set(wanted):
        return [roles.index(role) for role in wanted]
    if any(role not in (None, expected) for role, expected in zip(roles, wanted, strict=True)):
        raise MethodError(f"its header names the columns {' '.join(header)}. Write them as: {' '.join(wanted)}")
    return list(range(len(header)))


def _numbers(written: list[str], line: int, width: int) -> list[float]:
    """Convert one row. Empty cells at its end were dropped when it was split."""
    values = []
    for column, cell in enumerate(written + [""] * (width - len(written)), 1):
        value = cells.number(cell)
        if value is None or not np.isfinite(value):
            what = f"{cell[:30]!r} is not a finite number" if cell else "the cell is empty"
            raise MethodError(f"line {line}, column {column}: {what}. To give no answer, decline the problem")
        values.append(value)
    return values


def _is_words(written: list[str]) -> bool:
    """Tell a title or a header from a row of numbers, also from one whose first cell is broken."""
    first, *others = map(cells.number, written)
    is_a_dash = re.fullmatch("[-_]+", written[0])  # as in a rule below the header, or a row of units
    is_missing = cells.NO_VALUE.fullmatch(written[0]) and not is_a_dash
    return first is None and not is_missing and not any(each and each % 1 for each in others)


def _table(text: str) -> Array:
    """Read the rows, with their columns in the order of `COLUMNS`."""
    delimiter = cells.delimiter_of(text)
    headers = []
    rows: dict[int, list[str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        comment = cells.COMMENT_LINE.match(line)
        written = cells.split(line[comment.end() :] if comment else cells.TRAILING_COMMENT.sub("", line), delimiter)
        if not any(rows.values()) and written and (comment or _is_words(written)):
            headers.append(re.findall(r"[^\s,;|]+", written[0]) if len(written) == 1 else written)
            rows.clear()  # a spreadsheet's empty lines below a title
        elif not comment and line.strip(" \t"):
            rows[number] = written
    while rows and not rows[max(rows)]:  # a spreadsheet's empty lines at the end
        del rows[max(rows)]
    width = max(map(len, rows.values()), default=0)
    if width not in COLUMNS:
        raise MethodError("wrong shape: every line must hold a value and an error")
    table = np.array([_numbers(written, number, width) for number, written in rows.items()])
    named = [header for header in headers if len(header) == width and any(map(_role, header))]
    return table[:, _order(named[-1])] if named else table


def parse_answer(text: str, size: int) -> Answer:
    table = _table(text)
    if table.shape[1] == 2:
        return check_answer(table.T, size)
    lower, upper, level = table.T
    if np.ptp(level):
        raise MethodError("wrong shape: every line must hold a value and an error, or two ends and the same level")
    return check_answer(Interval(lower, upper, level[0]), size)
