"""Cores, and keeping BLAS off them."""

import os
from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

from o3val.errors import check_number

_P = ParamSpec("_P")
_R = TypeVar("_R")
_controller = cache(ThreadpoolController)


def cores(workers: int | None = None) -> int:
    """As many as the user asked for, or else all."""
    if workers is not None:
        check_number("workers", workers, 1, 1e4, whole=True)
    return workers or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def single_threaded(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """The matrices are small, and BLAS threads only slow them down."""

    @wraps(function)
    def limited(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*args, **kwargs)

    return limited
