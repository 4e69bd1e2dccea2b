"""Cores, and keeping BLAS off them."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from o3val.errors import check_number

_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limits: list[Any] = []


def cores(workers: int | None = None) -> int:
    """Give as many cores as the user asked for, or else all."""
    if workers is not None:
        check_number("workers", workers, 1, 1e4, whole=True)
        return workers
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep BLAS to one thread. The matrices are small, and more threads only slow them down.

    BLAS has one setting for the whole process. So whichever thread leaves last restores what the first one found.
    """
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
