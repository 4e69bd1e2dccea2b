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


def cores(workers: int | None = None) -> int:
    """Give as many cores as the user asked for, or else all."""
    if workers is not None:
        check_number("workers", workers, 1, 1e4, whole=True)
        return workers
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _SharedLimit:
    """BLAS has one setting for the whole process. So the first thread in sets it, and the last one out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limiter: Any = None

    def enter(self) -> None:
        with self._lock:
            if self._users == 0:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            self._users += 1

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limiter.restore_original_limits()


_LIMIT = _SharedLimit()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep BLAS to one thread. The matrices are small, and more threads only slow them down."""
    _LIMIT.enter()
    try:
        yield
    finally:
        _LIMIT.leave()
