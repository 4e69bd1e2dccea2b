"""The numba decorators."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit


def compiled(function: Callable) -> Callable:
    """Compile on first use, without the GIL, and keep the result on disk.

    There is no fastmath, under which a sum could take one order in fresh code, and another in cached code.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = njit(**options)(function)
    # There is no cache if no folder can be written, or if numba has changed its private names.
    with suppress(RuntimeError, ImportError, AttributeError, TypeError):
        from o3val.jit_cache import Cache

        dispatcher._cache = Cache(function)  # what `cache=True` does, with numba's own class
    return dispatcher


inlined: Callable[[Any], Any] = njit(inline="always", error_model="numpy")
