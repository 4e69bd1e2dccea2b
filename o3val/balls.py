"""Arb's ball arithmetic, for what double precision cannot do."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import methodcaller

from flint import arb, ctx

_LOCK = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Set the number of bits. Arb's precision is one number for the whole process, so threads take turns."""
    with _LOCK, ctx.workprec(bits):
        yield


class _Functions:
    """Arb's functions under NumPy's names, so that a formula that is written with `lib.exp` serves both."""

    @property
    def pi(self) -> arb:
        return arb.pi()

    def __getattr__(self, name: str) -> Callable:
        return methodcaller(name)


ARB = _Functions()
