"""The numba decorators."""

import inspect
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache


@cache
def _fingerprint(folder: Path) -> int:
    sources = [path.read_bytes() for path in sorted(folder.glob("*.py"))]
    return zlib.crc32(b"".join(source for source in sources if b"numba" in source or b"o3val.jit" in source))


class _DispensableCache(FunctionCache):
    """numba's cache on disk. Where it is damaged or cannot be written, a function is compiled without it."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # so that the next save repairs it
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: Callable, **options: Any) -> Callable:
    """Compile on first use, without the GIL, and keep the result on disk.

    numba's cache does not notice when a function called from another file has changed, even across
    an upgrade. So the cached name carries a fingerprint of all the compiled sources in the folder.
    """
    function.__qualname__ += f"_{_fingerprint(Path(inspect.getfile(function)).parent):08x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = njit(**options)(function)
    with suppress(RuntimeError):  # no folder can be written, as in a read-only install without a home
        dispatcher._cache = _DispensableCache(function)  # what `cache=True` does, with numba's own class
    return dispatcher


def reordered(function: Callable) -> Callable:
    """Compile a function whose sums may take any order. Their last bits may differ between fresh and cached code."""
    return compiled(function, fastmath={"reassoc", "contract", "nsz"})


inlined: Callable[[Any], Any] = njit(inline="always", error_model="numpy")
