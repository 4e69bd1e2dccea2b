"""The numba decorators."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit


@cache
def _fingerprint(folder: Path) -> int:
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return zlib.crc32(b"".join(source for source in sources if b"numba" in source or b"o3val.jit" in source))


def compiled(function: Callable, **options: Any) -> Callable:
    """Compile on first use, without the GIL, and keep the result on disk.

    numba's cache does not notice when a function called from another file has changed, even across
    an upgrade. So the cached name carries a fingerprint of all the compiled sources in the folder.
    """
    function.__qualname__ += f"_{_fingerprint(Path(inspect.getfile(function)).parent):08x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written, as in a read-only install without a home
        return njit(**options)(function)


def reordered(function: Callable) -> Callable:
    """`compiled`, for sums whose order is free. Their last bits may differ between fresh and cached code."""
    return compiled(function, fastmath={"reassoc", "contract", "nsz"})


inlined: Callable[[Any], Any] = njit(inline="always", error_model="numpy")
