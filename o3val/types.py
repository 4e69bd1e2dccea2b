"""Type aliases shared by every layer, and the way from a caller's numbers to an array."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import ArrayLike, NDArray

from o3val.errors import InputError

Array: TypeAlias = NDArray[Any]
Row: TypeAlias = dict[str, Any]
Table: TypeAlias = tuple[list[str], list[list[Any]]]
"""A header and rows, to print."""
Progress: TypeAlias = Callable[[int, int], None]
"""Called with the work done and the work in all."""


_T = TypeVar("_T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def record(cls: type[_T]) -> type[_T]:
    """Make a frozen dataclass that is compared by identity, since it may hold arrays."""
    return dataclass(frozen=True, eq=False)(cls)


def as_numbers(values: ArrayLike, what: str) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError
        array = array.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the {what} must be real numbers, in rows of one length.") from None
    good = np.abs(array) < 1e140
    if not np.all(good):
        index = np.argwhere(~good)[0]
        place = f"row {index[0] + 1}, column {index[1] + 1}" if array.ndim == 2 else f"entry {index + 1}"
        raise InputError(f"{array[tuple(index)]} in the {what}, at {place}. Remove or repair it.")
    return array


def as_rows(columns: Mapping[str, Any]) -> list[Row]:
    """Turn columns into rows of plain Python values. The columns are broadcast against each other."""
    lists = (each.ravel().tolist() for each in np.broadcast_arrays(*columns.values()))
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
