"""What a reader is asked for, and what it returns."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TypeVar

from o3val.errors import InputError, option
from o3val.types import Array, record

MOST_LISTED = 12
LONGEST_NAME = 60  # in a list; longer ones are shown by the words in which they differ
Shapes = dict[str, tuple[int, ...]]
"""Of what a file holds under each key."""
Name = TypeVar("Name")


class SeveralKeys(InputError):
    """A file holds several correlators, and none was picked."""


@dataclass(frozen=True)
class Request:
    """The user's word on how to read a file."""

    key: str | None = None
    index: str | None = None
    columns: tuple[str, ...] | None = None
    transpose: bool = False
    slices: int = 0
    """how many times were given"""
    timed: bool = False
    """whether the time of the first slice was given"""


@record
class Table:
    values: Array
    """samples x time slices, or a mean"""
    times: Array | None = None
    covariance: Array | None = None
    errors: Array | None = None
    factor_error: float = 0.0
    kind: str | None = None
    """of the samples, if the file shows it"""
    rows: Array | None = None
    """of the file's table, or its arrays, on which each sample starts"""
    one_sample: str | None = None
    """the option that picks a single sample"""

    @property
    def is_one_row(self) -> bool:
        return self.values.size == max(self.values.shape)


def natural_order(names: Iterable[Name]) -> list[Name]:
    """Sort names with their numbers compared as numbers, so that 980 precedes 1000."""
    return sorted(names, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].rjust(50, "0"), str(name)))


def as_listed(names: list[str]) -> list[str]:
    """Give the first names as a message lists them. Each of those forms works as a key."""
    shown = names[:MOST_LISTED]
    if len(names) > 1 and max(map(len, shown)) > LONGEST_NAME and any(" " in name for name in shown):
        common = set.intersection(*(set(name.split()) for name in names))
        shown = [" ".join(word for word in name.split() if word not in common) or name for name in shown]
    return [name if len(name) <= 200 else f"{name[:100]}*{name[-100:]}" for name in shown]


def listing(names: list[str]) -> str:
    shown = as_listed(names)
    text = ", ".join(map(repr, shown))
    if shown != names[:MOST_LISTED]:
        text = f"those whose titles differ in {text}"
    if len(names) > MOST_LISTED:
        text += f", and {len(names) - MOST_LISTED} more that `o3val inspect` lists"
    return text


def in_full(names: Collection[str], key: str) -> str:
    """Give the name that a message would list as `key`, or else the key itself."""
    listed = dict(zip(as_listed(list(names)), names, strict=False))
    return key if key in names else listed.get(key, key)


def choose(names: Collection[str], key: str | None, what: str) -> str:
    """Give the entry that `key` names, or the only one there is."""
    if not names:
        raise InputError(f"it holds no {what}s.")
    if key in names or (key is None and len(names) == 1):
        return key or min(names)
    listed = listing(list(names))
    if key is None:
        raise SeveralKeys(f"it holds several {what}s: {listed}. Pick one with {option('key')}.")
    raise InputError(f"it has no {what} {key!r}, only {listed}. Pick one with {option('key')}.")


def _number_or_range(text: str) -> int | slice:
    return slice(*(int(end) if end.strip() else None for end in text.split(":"))) if ":" in text else int(text)


def indexed(values: Array, index: str | None) -> Array:
    """Return `values[index]`, for whole numbers and ranges as NumPy writes them."""
    if index is None:
        return values
    try:
        return values[tuple(map(_number_or_range, index.strip("[]").split(",")))]
    except (ValueError, TypeError, IndexError, OverflowError):
        raise InputError(
            f"{option('index', index)} does not fit the shape {values.shape}. Count from 0, as in :,25:50 or :,0,:."
        ) from None
