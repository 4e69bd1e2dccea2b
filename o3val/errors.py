"""The one exception and the one warning that the library raises on purpose, and the checks of an argument."""

import inspect
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, NamedTuple

OUR_FRAMES = ("o3val", "contextlib", "functools")  # the modules that lie between a user's line and a warning


class InputError(ValueError):
    """Input that cannot be used. Its message names the cause and the way out."""


class DataWarning(UserWarning):
    """The work went on, but the user should know something about the data.

    A result keeps the text of each such warning in its `warnings`, whatever Python's filters show.
    """


class _Audience(NamedTuple):
    """Who hears of a warning: the lists that collect its text, and perhaps the user."""

    lists: tuple[list[str], ...] = ()
    shown: bool = True


_EVERYONE = _Audience()
_audience = ContextVar("audience", default=_EVERYONE)


def _depth_of_the_caller() -> int:
    """Count the frames from `warn` up to the user's line."""
    frame = inspect.currentframe()
    depth = 0
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in OUR_FRAMES:
        frame = frame.f_back
        depth += 1
    return depth


def warn(message: str) -> None:
    """Give a `DataWarning` that points to the user's line, and hand its text to whatever is `collecting`."""
    audience = _audience.get()
    for collected in audience.lists:
        if message not in collected:
            collected.append(message)
    if audience.shown:
        warnings.warn(message, DataWarning, stacklevel=_depth_of_the_caller())


@contextmanager
def _heard_by(audience: _Audience) -> Iterator[None]:
    before = _audience.set(audience)
    try:
        yield
    finally:
        _audience.reset(before)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give a list that fills with the warnings of this context. They are still shown."""
    collected: list[str] = []
    audience = _audience.get()
    with _heard_by(audience._replace(lists=(*audience.lists, collected))):
        yield collected


@contextmanager
def quietly() -> Iterator[None]:
    """Let no warning out of this context. It is for repeated analyses, whose data are reported on elsewhere."""
    with _heard_by(_Audience(shown=False)):
        yield


def check_number(name: str, value: Any, low: float, high: float = 1e140, *, whole: bool = False) -> None:
    if getattr(value, "shape", None) == ():
        value = value[()]
    right_type = isinstance(value, Integral) and value is not True if whole else isinstance(value, Real)
    if not (right_type and low <= value <= high):
        kind = "whole number" if whole else "number"
        raise InputError(f"{name} must be a {kind} from {low:g} to {high:g}, not {value!r:.40}.")


def check_seed(seed: object) -> None:
    check_number("the seed", seed, 0, whole=True)


def check_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if not (isinstance(value, str | Real) and value in allowed):
        raise InputError(f"unknown {name} {value!r:.40}. Choose from {', '.join(map(str, allowed))}.")


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {value!r:.40}.")
