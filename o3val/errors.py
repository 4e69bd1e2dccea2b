"""The one exception and the one warning that the library raises on purpose, and the checks of an argument."""

import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class DataWarning(UserWarning):
    """The work went on, but the user should know something about the data."""


def printable(text: str) -> str:
    """A user's names may hold anything, such as a terminal's control codes."""
    return text if text.isprintable() else "".join(character if character.isprintable() else "?" for character in text)


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def quietly() -> warnings.catch_warnings:
    """A context without `DataWarning`s, for repeated analyses whose data are reported on elsewhere."""
    return warnings.catch_warnings(action="ignore", category=DataWarning)


def check_number(name: str, value: Any, low: float, high: float = 1e140, *, whole: bool = False) -> None:
    value = value[()] if getattr(value, "shape", None) == () else value
    kind: Any = Integral if whole else Real
    if not (isinstance(value, kind) and not (whole and value is True) and low <= value <= high):
        raise InputError(f"{name} must be a {'whole ' * whole}number from {low:g} to {high:g}, not {value!r:.40}.")


def check_seed(seed: object) -> None:
    check_number("the seed", seed, 0, whole=True)


def check_choice(name: str, value: object, allowed: Collection[object]) -> None:
    if not (isinstance(value, str | Real) and value in allowed):
        raise InputError(f"unknown {name} {value!r:.40}. Choose from {', '.join(map(str, allowed))}.")


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {wanted}, not {value!r:.40}.")
