"""From the bytes of a text file to rows of cells, however it was saved."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Callable, Iterator

from o3val.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
]  # fmt: skip
_PLAIN = {"\ufeff": "", "\x1a": "", "\u200b": "", "\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " "}
# A spreadsheet's error value also starts with #, but marks a broken sample.
_COMMENT = re.compile(r"^\s*(%|!|//|\"#|sep=.\s*$).*|(^|\s)#(?!DIV/0!|N/A|NUM!|VALUE!|REF!|NAME\?).*")


def decode(content: bytes) -> str:
    head = content[:400]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), "utf-8")
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")  # numbers read the same in every legacy code page
    if "\0" in text.rstrip("\0"):
        raise InputError("it is neither text nor .npy, .npz, HDF5 or pyerrors JSON. Convert it to one of these.")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return unicodedata.normalize("NFC", text.rstrip("\0"))


def _splitter(line: str) -> Callable[[str], list[str]]:
    """How to split, judged by one line of data. A comma between digits may be a decimal mark."""
    words = line.split()
    decimal_commas = sum("," in word for word in words) > 1 and not re.search(r",\s|\s,|,\S*,", line)
    delimiter = next((mark for mark in ";|" if mark in line), "," if "," in line and not decimal_commas else "")
    if not delimiter and re.search(r"\S \S.*\t|\t\t", line.strip()) and not re.search(r"\d +[-+.\d]", line):
        delimiter = "\t"  # a tag with a space in it, or an empty cell
    if not delimiter:
        return lambda text: re.findall(r'"[^"]*"|\S+', text) if '"' in text else text.split()
    return lambda text: next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line that is neither blank nor a comment, with its number."""
    lines = [(n, _COMMENT.sub("", line) if re.search("[#%!/=]", line) else line)
             for n, line in enumerate(re.split("\r\n|\r|\n", text), 1)]  # fmt: skip
    lines = [(n, line.replace("[", " ").replace("]", " ")) for n, line in lines if line.strip(' \t,;|"')]
    if not lines:
        raise InputError("it holds no data.")
    split = _splitter(max((line for _, line in lines[len(lines) // 2 :][:5]), key=lambda s: sum(map(str.isdigit, s))))
    for number, line in lines:
        try:
            cells = [cell.strip().strip("\"'").strip() for cell in split(line)]
        except csv.Error:
            raise InputError(f"line {number} is not a row of a table. Remove it, or start it with #.") from None
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def number(cell: str) -> float | None:
    """The value of a cell, with a decimal comma or a Fortran exponent too; None if it is no number."""
    if "_" in cell:  # Python would read 1_000
        return None
    try:
        return float(cell)
    except ValueError:
        try:
            return float(re.sub(r"(?<=\.\d)(\d*)(?=[-+]\d{3}$)", r"\1e", re.sub("[dD]", "e", cell.replace(",", "."))))
        except ValueError:
            return None
