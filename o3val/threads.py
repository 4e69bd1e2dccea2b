"""Cores, and keeping BLAS off them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from o3val.errors import check_number

_controller = cache(ThreadpoolController)


def cores(workers: int | None = None) -> int:
    """As many as the user asked for, or else all."""
    if workers is not None:
        check_number("workers", workers, 1, 1e4, whole=True)
    return workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


@contextmanager
def single_threaded() -> Iterator[None]:
    """The matrices are small, and BLAS threads only slow them down."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
