"""The one exception and the one warning that the library raises on purpose."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the way out."""


class DataWarning(UserWarning):
    """The work went on, but the user should know something about the data."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def quietly() -> warnings.catch_warnings:
    """A context without `DataWarning`s, for repeated analyses whose data are reported on elsewhere."""
    return warnings.catch_warnings(action="ignore", category=DataWarning)
