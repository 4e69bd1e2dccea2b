"""The one exception and the one warning that the library raises on purpose, and the checks of an argument.

A message names an option through `option`, and is never rewritten once it is made, since it may hold a user's text.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

OUR_FRAMES = ("o3val", "contextlib", "functools")  # the modules that lie between a user's line and a warning
RENAMED = {"lambda": "lam", "samples": "kind"}
SWITCHES = {"consecutive", "force", "keep-repeats", "partner", "transpose"}
_commands_running = 0
_Arguments = ParamSpec("_Arguments")
_Record = TypeVar("_Record")


class InputError(ValueError):
    """Input that cannot be used. Its message names the cause and the way out."""


class DataWarning(UserWarning):
    """The work went on, but the user should know something about the data.

    A result keeps the text of each such warning in its `warnings`, whatever Python's filters show.
    """


def _show(message: str) -> None:
    """Give a `DataWarning` that points to the user's line."""
    frame = inspect.currentframe()
    depth = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in OUR_FRAMES:
        frame = frame.f_back
        depth += 1
    warnings.warn(message, DataWarning, stacklevel=depth)


_listeners = ContextVar[tuple[Callable[[str], None], ...]]("listeners", default=(_show,))


def warn(message: str) -> None:
    """Hand a warning to whatever is `collecting`, and show it unless the work goes on `quietly`."""
    for listener in _listeners.get():
        listener(message)


@contextmanager
def _heard_by(*listeners: Callable[[str], None]) -> Iterator[None]:
    before = _listeners.set(listeners)
    try:
        yield
    finally:
        _listeners.reset(before)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Give a list that fills with the warnings of this context. They are still shown."""
    collected: list[str] = []

    def collect(message: str) -> None:
        if message not in collected:
            collected.append(message)

    with _heard_by(collect, *_listeners.get()):
        yield collected


def quietly() -> AbstractContextManager[None]:
    """Let no warning out of this context. It is for repeated analyses, whose data are reported on elsewhere."""
    return _heard_by()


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


@contextmanager
def in_the_command() -> Iterator[None]:
    """Keep the flags in all messages, while the `o3val` command runs."""
    global _commands_running
    _commands_running += 1
    try:
        yield
    finally:
        _commands_running -= 1


def option(name: str, value: object = None) -> str:
    """Spell an option as its reader would type it: --period 48 in the command, and period=48 in Python.

    A value that is a capital letter stands for any number, and one in quotes keeps them for the shell too.
    """
    if _commands_running:
        return f"--{name}" if value is None else f"--{name} {value}"
    keyword = RENAMED.get(name, name.replace("-", "_"))
    if value is None:
        return f"{keyword}=True" if name in SWITCHES else f"`{keyword}`"
    is_literal = re.fullmatch(r"[-+.e\d]+|[A-Z]|'.*'", str(value))
    return f"{keyword}={value}" if is_literal else f'{keyword}="{value}"'


def flag_of(keyword: str) -> str:
    flags = {keyword: flag for flag, keyword in RENAMED.items()}
    return f"--{flags.get(keyword, keyword.replace('_', '-'))}"


def option_of(keyword: str) -> str:
    """Spell an option from its keyword, for a message that names an option which the caller gave."""
    return flag_of(keyword) if _commands_running else f"`{keyword}`"


def keeping_warnings(build: Callable[_Arguments, _Record]) -> Callable[_Arguments, _Record]:
    """Add the warnings that are given on the way to the `warnings` of the record that a function builds."""

    @wraps(build)
    def building(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Record:
        with collecting() as given:
            built: Any = build(*arguments, **keywords)
        return replace(built, warnings=type(built.warnings)(dict.fromkeys([*built.warnings, *given])))

    return building
