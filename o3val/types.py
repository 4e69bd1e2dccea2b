"""Type aliases shared by every layer."""

from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Row: TypeAlias = dict[str, Any]
Table: TypeAlias = tuple[list[str], list[list[Any]]]
"""A header and rows, to print."""
Progress: TypeAlias = Callable[[int, int], None]
"""Called with the work done and the work in all."""
