"""From text to lines of numbers, each with the words in front of it. NumPy parses the bulk."""

import csv
import math
import re
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from o3val.data.correlator import MOST_VALUES, check_size
from o3val.errors import InputError
from o3val.types import Array, record

MOST_LINES = 8_000_000
_CHUNK = 1_000_000  # characters parsed at once
# A spreadsheet's error value also starts with #, but marks a broken sample.
_HASH = r"#(?!DIV/0!|N/A|NUM!|VALUE!|REF!|NAME\?)"
COMMENT_LINE = re.compile(rf'\s*(?:%+|!+|//+|"#|{_HASH}#*|(?=sep=.\s*$))')
TRAILING_COMMENT = re.compile(rf"(?:(?<=[\d.])\s{{1,99}}{_HASH}|\s{_HASH}(?!\d)).*")  # but not `conf #12`
BROKEN_NUMBER = re.compile(r"[-+]?(\d*|\d{1,3}([ '’]\d{3})+)[.,]\d")
NO_VALUE = re.compile(r"[-*?._]*|[-+]?(nan?|nan\W.*|inf|infinity|n/a|none|null|missing)|#.*", re.IGNORECASE)
_VALUE = r"(?<![\w.(])(?P<value>[-+]?\d+(?:MARK(?P<decimals>\d*))?)(?P<power>[eE][-+]?\d+)?"
_ERROR = r"(?P<digits>(?:\(\d+(?:MARK\d+)?\))+)(?P<after>[eE][-+]?\d+)?"
_RUN = 3  # so many numbers in a row end the words in front of them


def number(cell: str) -> float | None:
    """Return the value of a cell, with a decimal comma or a Fortran exponent too; None if it is no number."""
    if "_" in cell or len(cell) > 400:  # Python would read 1_000
        return None
    try:
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        exponent = re.fullmatch(r"([-+]?\d*\.\d+)([-+]\d{3})", cell)  # Fortran drops the E from three digits on
        return float(f"{exponent[1]}e{exponent[2]}") if exponent else None


def _chunks(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) % (len(text) + 1)
        yield text[start:end]
        start = end + 1


def _typical_line(text: str) -> str:
    """Return the numbers of a line of data from the middle."""
    middle = text[text.rfind("\n", 0, len(text) // 2) + 1 :][:_CHUNK].split("\n")[:50]
    candidates = [TRAILING_COMMENT.sub("", line) for line in middle if not COMMENT_LINE.match(line)]
    line = max(candidates or [""], key=lambda each: sum(map(str.isdigit, each)))[-4000:]
    return line[max(line.rfind("= "), line.rfind(": ")) + 1 :]  # words before the numbers have their own commas


def delimiter_of(text: str) -> str | None:
    """Return the delimiter, or None for white space. A comma between digits may be a decimal mark."""
    line = _typical_line(text)
    commas = [word for word in line.split() if "," in word]
    whole = len(commas) == 1 and len(line.split()) > 1 and number(line.split()[0]) is not None
    decimal_commas = (len(commas) > 1 or whole) and not re.search(r",\s|\s,|,[^\s,]*,", line)
    delimiter = next((mark for mark in ";|" if mark in line), "," if commas and not decimal_commas else None)
    if not delimiter and re.search(r"\S \S[^\t]{0,99}\t|\t\t", line.strip()) and not re.search(r"\d +[-+.\d]", line):
        return "\t"  # a tag with a space in it, or an empty cell
    return delimiter


def split(line: str, delimiter: str | None) -> list[str]:
    """Return the cells of one line, without quotes, brackets or empty cells at the end."""
    line = re.sub(r"[][]", " ", line)
    if delimiter is None:
        cells = re.findall(r'"[^"]*"|\S+', line) if '"' in line else line.split()
    else:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip().strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    words = cells[0].rsplit(maxsplit=1) if cells and not BROKEN_NUMBER.match(cells[0]) else []
    if len(words) == 2 and "." in words[1] and number(words[1]) is not None:
        cells[:1] = words  # `tag 1.0, 2.0`
    return cells


def _words_in_front(cells: list[str]) -> int:
    """Return how many cells come before the row's numbers. Labels such as `conf 12 g5` may hold numbers themselves."""
    if number(cells[0]) is not None or BROKEN_NUMBER.match(cells[0]):
        return 0
    count = 1
    for i, cell in enumerate(cells):
        if i >= count + _RUN:
            break
        if cell and number(cell) is None and not BROKEN_NUMBER.match(cell):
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
    errors: Array | None
    """like `values`, but with the error in place of a value that was written with one"""


def _bulk(rows: tuple[str, ...], delimiter: str | None) -> tuple[Array, list[int]]:
    """Return the numbers of all rows, and how many each has."""
    sizes = [row.count(delimiter) + 1 if delimiter else len(row.split()) for row in rows]
    try:
        return np.loadtxt([(delimiter or " ").join(rows)], delimiter=delimiter, comments=None, ndmin=1), sizes
    except ValueError:
        return np.array([number(cell.strip()) for row in rows for cell in row.split(delimiter)], float), sizes


def _separate(line: str, delimiter: str | None) -> tuple[str, str]:
    """Return a line's words, and its numbers as text for `_bulk`."""
    gap = delimiter or " "
    head = line.rstrip("0123456789.eE+- \t" + gap)
    if not head and not line.startswith(("e", "E", "--", "..")):
        return "", line
    if COMMENT_LINE.match(line):
        return line, ""
    # Only the start of a long row needs a close look.
    cut = -1 if "#" in head or '"' in head else line.find(gap, len(head) + 100)
    start, end = (TRAILING_COMMENT.sub("", line), "") if cut < 0 else (line[:cut], line[cut:])
    cells = split(start, delimiter)
    count = _words_in_front(cells) if cells else 0
    numbers = (cell.replace(",", ".").replace(gap, "_") or "_" for cell in cells[count:])
    return " ".join(cells[:count]), gap.join(numbers) + end


def _rows(chunk: str, first: int, delimiter: str | None, remarks: dict[int, str]) -> Iterator[tuple[int, str, str]]:
    """Split each line that holds numbers into its number, its words and the rest. Others are added to `remarks`."""
    for n, line in enumerate(chunk.split("\n"), first):
        line = line.rstrip(" \t" + (delimiter or "")).lstrip(" ")
        try:
            tag, row = _separate(line, delimiter)
        except csv.Error:
            raise InputError(f"line {n} is not a row of a table. Remove it, or start it with #.") from None
        if row.strip():
            yield n, sys.intern(tag), row
        elif tag:
            mark = COMMENT_LINE.match(line)
            remarks[n] = line[mark.end() :] if mark else line


def _plain_table(chunk: str, delimiter: str | None) -> Array | None:
    """Read a chunk at once, if each of its lines holds the same number of numbers and nothing else."""
    chunk = chunk if delimiter == "," else chunk.replace(",", ".")
    lines = chunk.replace("D", "e").rstrip("\n").split("\n")
    try:
        table = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2) if lines[0].strip() else None
    except ValueError:
        return None
    return table if table is not None and len(table) == len(lines) else None


def _error_of(match: re.Match[str]) -> str:
    """Return the error of a value as text.

    Digits in brackets count from the value's last one, unless they have a point. Several add in quadrature.
    """
    parts = re.findall(r"[\d.]+", match["digits"].replace(",", "."))
    last = 10.0 ** -len((match["decimals"] or "")[:300])
    error = math.hypot(*(float(part) * (1 if "." in part else last) for part in parts))
    return f"{error:.30f}{match['power'] or match['after'] or ''}"


def _refuse_too_many(text: str) -> None:
    """Count the cells that start like a number, which is far quicker than parsing them."""
    if len(text) < 2 * MOST_VALUES:
        return
    is_gap, starts_a_number = np.zeros((2, 256), bool)
    is_gap[list(f" \t\n{delimiter_of(text) or ''}".encode())] = True
    starts_a_number[list(b"0123456789+-.")] = True
    count = 0
    for chunk in _chunks(text):
        codes = np.frombuffer(f"\n{chunk}".encode(), np.uint8)
        count += int(np.count_nonzero(is_gap[codes[:-1]] & starts_a_number[codes[1:]]))
        if count > MOST_VALUES:
            raise InputError(f"it is past the limit of {MOST_VALUES:.0e} numbers. Bin the samples.")


def parse(text: str) -> Lines:
    """Split the text into lines of numbers.

    Values such as 1.234(56) are read twice: without their errors, and as those.
    """
    _refuse_too_many(text)
    if not re.search(r"\(\d", text[:_CHUNK]):
        return _parse(text)
    pattern = re.compile((_VALUE + _ERROR).replace("MARK", r"\." if delimiter_of(text) == "," else "[.,]"))
    plain, count = pattern.subn(lambda match: match["value"] + (match["power"] or match["after"] or ""), text)
    lines = _parse(plain)
    errors = _parse(pattern.sub(_error_of, text), lines.delimiter).values if count else np.array([])
    return replace(lines, errors=errors) if errors.shape == lines.values.shape else lines


def _parse(text: str, delimiter: str | None = None) -> Lines:
    if text.count("\n") > MOST_LINES:
        raise InputError(f"text is limited to {MOST_LINES:,} lines. Write one sample a row, or a .npy file.")
    delimiter = delimiter or delimiter_of(text)
    remarks = dict[int, str]()
    parts = list[tuple]()
    first = 1
    for chunk in _chunks(text):
        table = _plain_table(chunk, delimiter)
        if table is not None:
            count, width = table.shape
            parts.append((first + np.arange(count), np.full(count, "", object), table.ravel(), np.full(count, width)))
        elif found := list(_rows(chunk, first, delimiter, remarks)):
            places, words, rows = zip(*found, strict=True)
            parts.append((places, np.array(words, object), *_bulk(rows, delimiter)))
        first += chunk.count("\n") + 1
    if not parts:
        raise InputError("it holds no data: there are no rows of numbers. Expected one sample a row.")
    check_size((sum(part[2].size for part in parts),))
    numbers, tags, values, sizes = map(np.concatenate, zip(*parts, strict=True))
    return Lines(text, delimiter, numbers, tags, np.cumsum(sizes) - sizes, sizes, values, remarks, None)
