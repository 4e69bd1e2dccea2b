"""From a file, a pipe or standard input to bytes, and from bytes to text, however it was saved."""

import gzip
import io
import json
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO

import numpy as np

from o3val.errors import InputError

MOST_TEXT_BYTES = 150_000_000
MOST_PIPED_BYTES = 500_000_000
# What h5py raises on a file that is cut short or corrupted.
HDF5_ERRORS = (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError)
_PLAIN = {"\ufeff": "", "\x1a": "", "\u200b": "", "\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " "}
_PLAIN |= {r"\x96": "-", "\r\n": "\n", "\r": "\n"}  # the first is the dash of cp1252
_GROUPED = re.compile(r"(?<![^;\t\r\n])-?\d{1,3}([\xa0\u202f]\d{3})+[.,]\d+(?![^;\t\r\n])")  # a whole cell


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any refusal."""
    try:
        with np.errstate(all="ignore"):  # damaged numbers are refused, and need no warnings on the way
            yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None
    except InputError as error:
        raise type(error)(f"{'standard input' if str(path) == '-' else path.name}: {error}") from error.__cause__


def open_source(path: Path) -> BinaryIO:
    """Return something to seek in. A pipe, or - for standard input, can be read only once, so it is kept in memory."""
    if path.is_file() and str(path) != "-":
        return path.open("rb")
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as stream:
        content = stream.read(MOST_PIPED_BYTES + 1)
    if len(content) > MOST_PIPED_BYTES:
        raise InputError(f"a pipe is limited to {MOST_PIPED_BYTES // 10**6} MB. Save it to a file.")
    return io.BytesIO(content)


def peek(file: BinaryIO, size: int, offset: int = 0) -> bytes:
    file.seek(offset)
    content = file.read(size)
    file.seek(0)
    return content


def is_hdf5(file: BinaryIO) -> bool:
    """Look for the signature of HDF5, which may follow a user block, as in MATLAB's files."""
    return any(peek(file, 8, offset) == b"\x89HDF\r\n\x1a\n" for offset in (0, *(512 << n for n in range(12))))


def decode(content: bytes) -> str:
    """Give the text of any Unicode encoding. Other bytes are escaped, since numbers are alike in all code pages."""
    text = content.decode(json.detect_encoding(content), "backslashreplace").rstrip("\0").replace(r"\xa0", "\xa0")
    if "\0" in text:
        raise InputError("it is neither text nor .npy, .npz, HDF5 or pyerrors JSON. Convert it to one of these.")
    if ("\xa0" in text or "\u202f" in text) and (cell := _GROUPED.search(text)):
        raise InputError(f"{cell[0][:30]} has spaces between its thousands. Save the numbers without them.")
    for fancy, plain in _PLAIN.items():
        text = text.replace(fancy, plain)
    return unicodedata.normalize("NFC", text)


def read_text(file: BinaryIO) -> str:
    """Return the decoded content, which may be gzipped."""
    try:
        content = (gzip.GzipFile(fileobj=file) if peek(file, 2) == b"\x1f\x8b" else file).read(MOST_TEXT_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError("this gzip file is damaged or cut short. Restore it from a copy.") from None
    if len(content) > MOST_TEXT_BYTES:
        raise InputError(f"text is limited to {MOST_TEXT_BYTES // 10**6} MB. Bin the samples, or save them as .npy.")
    return decode(content)


def file_text(path: Path) -> str:
    with open_source(path) as file:
        return read_text(file)
