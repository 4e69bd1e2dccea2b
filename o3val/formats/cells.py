"""From text to lines of numbers, each with the words in front of it. NumPy parses the bulk."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from o3val.data.correlator import check_size
from o3val.errors import InputError
from o3val.types import Array, record

MOST_LINES = 8_000_000
_CHUNK = 1_000_000  # characters parsed at once
# A spreadsheet's error value also starts with #, but marks a broken sample.
_HASH = r"#(?!DIV/0!|N/A|NUM!|VALUE!|REF!|NAME\?)"
_COMMENT_LINE = re.compile(rf'\s*(?:%+|!+|//+|"#|{_HASH}#*|(?=sep=.\s*$))')
_TRAILING_COMMENT = re.compile(rf"(?:(?<=[\d.])\s{{1,99}}{_HASH}|\s{_HASH}(?!\d)).*")  # but not `conf #12`
_BROKEN_NUMBER = re.compile(r"[-+]?\d*[.,]\d")
_VALUE = r"(?<![\w.(])(?P<value>[-+]?\d+(?:MARK(?P<decimals>\d*))?)(?P<power>[eE][-+]?\d+)?"
_ERROR = r"(?:(?P<digits>(?:\(\d+(?:MARK\d+)?\))+)(?P<after>[eE][-+]?\d+)?"
_ERROR += r"| *(?:±|\+/?-) *(?P<error>\d(?:MARK|[\deE]|(?<=[eE])[-+])*))"
_RUN = 3  # so many numbers in a row end the words in front of them


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal comma or a Fortran exponent too; None if it is no number."""
    if "_" in cell or len(cell) > 400:  # Python would read 1_000
        return None
    try:
        return float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))
    except ValueError:
        exponent = re.fullmatch(r"([-+]?\d*\.\d+)([-+]\d{3})", cell)  # Fortran drops the E from three digits on
        return float(f"{exponent[1]}e{exponent[2]}") if exponent else None


def _chunks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) % (len(text) + 1)
        yield text[start:end]
        start = end + 1


def _delimiter(text: str) -> str | None:
    """Judged by a line of data from the middle; None is white space. A comma between digits may be a decimal mark."""
    middle = text[text.rfind("\n", 0, len(text) // 2) + 1 :][:_CHUNK].split("\n")[:50]
    candidates = [_TRAILING_COMMENT.sub("", line) for line in middle if not _COMMENT_LINE.match(line)]
    line = max(candidates or [""], key=lambda each: sum(map(str.isdigit, each)))[-4000:]
    line = line[max(line.rfind("= "), line.rfind(": ")) + 1 :]  # words before the numbers have their own commas
    commas = [word for word in line.split() if "," in word]
    whole = len(commas) == 1 and len(line.split()) > 1 and number(line.split()[0]) is not None
    decimal_commas = (len(commas) > 1 or whole) and not re.search(r",\s|\s,|,[^\s,]*,", line)
    delimiter = next((mark for mark in ";|" if mark in line), "," if commas and not decimal_commas else None)
    if not delimiter and re.search(r"\S \S[^\t]{0,99}\t|\t\t", line.strip()) and not re.search(r"\d +[-+.\d]", line):
        return "\t"  # a tag with a space in it, or an empty cell
    return delimiter


def split(line: str, delimiter: str | None) -> list[str]:
    """The cells of one line, without quotes, brackets or empty cells at the end."""
    line = line.replace("[", " ").replace("]", " ")
    if delimiter is None:
        cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    if cells and len(words := cells[0].rsplit(maxsplit=1)) == 2 and "." in words[1] and number(words[1]) is not None:
        cells[:1] = words  # `tag 1.0, 2.0`
    return cells


def _words_in_front(cells: list[str]) -> int:
    """How many cells come before the row's numbers. Labels such as `conf 12 g5` may hold numbers themselves."""
    if number(cells[0]) is not None or _BROKEN_NUMBER.match(cells[0]):
        return 0
    count = 1
    for i, cell in enumerate(cells):
        if i >= count + _RUN:
            break
        if cell and number(cell) is None and not _BROKEN_NUMBER.match(cell):
            count = i + 1
    return count


@record
class Lines:
    """The lines of a text that hold numbers. Arrays have an entry for each."""

    text: str
    delimiter: str | None
    number: Array
    tag: Array
    """the words in front, as strings"""
    start: Array
    size: Array
    values: Array
    """all numbers in one row, from which `start` and `size` pick a line's; NaN where a cell is no number"""
    remarks: dict[int, str]
    """comments, and lines of words alone, by their number"""
    errors: Array | None = None
    """like `values`, but with the error in place of a value that was written with one"""

    def cells(self, index: int) -> list[str]:
        """One line as it was written."""
        line = self.text.split("\n", self.number[index])[self.number[index] - 1]
        return split(_TRAILING_COMMENT.sub("", line), self.delimiter)

    def table(self, chosen: Array) -> Array:
        """Of lines that have one size."""
        width = self.size[chosen[0]]
        if chosen.size * width == self.values.size:
            return self.values.reshape(-1, width)
        return np.lib.stride_tricks.sliding_window_view(self.values, width)[self.start[chosen]]


def _numbers(cells: list[str]) -> list[float]:
    return [np.nan if (value := number(cell)) is None else value for cell in cells]


def _bulk(rows: list[str], delimiter: str | None) -> tuple[Array, Array]:
    """The numbers of all rows, and how many each has."""
    sizes = np.array([row.count(delimiter) + 1 if delimiter else len(row.split()) for row in rows])
    try:
        return np.loadtxt([(delimiter or " ").join(rows)], delimiter=delimiter, comments=None, ndmin=1), sizes
    except ValueError:
        cells = (row.split(delimiter) for row in rows)
        return np.array([value for row in cells for value in _numbers([cell.strip() for cell in row])]), sizes


def _separate(line: str, delimiter: str | None, plain: str) -> tuple[str, str]:
    """A line's words, and its numbers as text for `_bulk`. `plain` holds the characters of numbers."""
    head = line.rstrip(plain)
    if not head and line[0] not in "eE" and line[:2] != "--" and line[:2] != "..":
        return "", line
    if _COMMENT_LINE.match(line):
        return line, ""
    # Only the start of a long row needs a close look.
    cut = line.find(delimiter or " ", len(head) + 100) if not {"#", '"'} & set(head) else -1
    cells = split(_TRAILING_COMMENT.sub("", line) if cut < 0 else line[:cut], delimiter)
    count = _words_in_front(cells) if cells else 0
    rest = (delimiter or " ").join(cell.replace(",", ".").replace(delimiter or " ", "_") for cell in cells[count:])
    if delimiter is None and "" in cells[count:]:
        rest = " ".join(cell.replace(",", ".").replace(" ", "_") or "_" for cell in cells[count:])
    return " ".join(cells[:count]), rest + (line[cut:] if cut >= 0 else "")


def _plain_table(chunk: str, delimiter: str | None) -> Array | None:
    """A chunk at once, if each of its lines holds the same number of numbers and nothing else."""
    chunk = chunk.replace("D", "e") if delimiter == "," else chunk.replace("D", "e").replace(",", ".")
    lines = chunk.rstrip("\n").split("\n")
    try:
        table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2) if lines[0].strip() else None
    except ValueError:
        return None
    return table if table is not None and len(table) == len(lines) else None


def _error_of(match: re.Match[str]) -> str:
    """Digits in brackets count from the value's last one, unless they have a point. Several add in quadrature."""
    if match["error"]:
        return match["error"]
    parts, last = (
        re.findall(r"[\d.]+", match["digits"].replace(",", ".")),
        10.0 ** -len((match["decimals"] or "")[:300]),
    )
    error = math.hypot(*(float(part) * (1 if "." in part else last) for part in parts))
    return f"{error:.30f}{match['power'] or match['after'] or ''}"


def parse(text: str) -> Lines:
    """Values such as 1.234(56) or 1.234 ± 0.056 are read twice: without their errors, and as those."""
    if not re.search(r"\(\d|±|\+/?-", text[:_CHUNK]):
        return _parse(text)
    pattern = re.compile((_VALUE + _ERROR).replace("MARK", r"\." if _delimiter(text) == "," else "[.,]"))
    plain, count = pattern.subn(lambda match: match["value"] + (match["power"] or match["after"] or ""), text)
    lines = _parse(plain)
    errors = _parse(pattern.sub(_error_of, text), lines.delimiter).values if count else np.array([])
    return replace(lines, errors=errors) if errors.shape == lines.values.shape else lines


def _parse(text: str, delimiter: str | None = None) -> Lines:
    if text.count("\n") > MOST_LINES:
        raise InputError(f"text is limited to {MOST_LINES:,} lines. Write one sample a row, or a .npy file.")
    delimiter, remarks, parts, names, n = delimiter or _delimiter(text), {}, [], dict[str, str](), 0
    plain, blank = "0123456789.eE+- \t" + (delimiter or ""), " \t" + (delimiter or "")
    for chunk in _chunks(text):
        if (table := _plain_table(chunk, delimiter)) is not None:
            numbers, sizes = n + 1 + np.arange(len(table), dtype=np.int32), np.full(len(table), table.shape[1])
            parts.append((numbers, np.full(len(table), "", object), table.ravel(), sizes))
            n += chunk.count("\n") + 1
            continue
        found = []
        for line in chunk.split("\n"):
            n += 1
            if not (line := line.rstrip(blank).lstrip(" ")):
                continue
            try:
                tag, row = _separate(line, delimiter, plain)
            except csv.Error:
                raise InputError(f"line {n} is not a row of a table. Remove it, or start it with #.") from None
            if row.strip():
                found.append((n, names.setdefault(tag, tag), row))
            elif tag:
                remarks[n] = line[mark.end() :] if (mark := _COMMENT_LINE.match(line)) else line
        if found:
            places, labels, rows = zip(*found, strict=True)
            parts.append((np.array(places, np.int32), np.array(labels, object), *_bulk(list(rows), delimiter)))
    if not parts:
        words = any(not _COMMENT_LINE.match(line) and line.strip() for line in text[:_CHUNK].split("\n"))
        raise InputError("it holds no rows of numbers. Expected one sample a row." if words else "it holds no data.")
    check_size((sum(part[2].size for part in parts),))
    numbers, tags, values, sizes = map(np.concatenate, zip(*parts, strict=True))
    return Lines(text, delimiter, numbers, tags, np.cumsum(sizes) - sizes, sizes, values, remarks)
