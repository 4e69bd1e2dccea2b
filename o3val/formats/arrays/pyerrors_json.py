"""Correlators in pyerrors' JSON format, read through pyerrors."""

import io
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Any

import numpy as np

from o3val.data.foreign import from_observables
from o3val.errors import InputError
from o3val.formats.table import Shapes, Table, choose


def _placeholders(tree: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    """Yield each placeholder with its name.

    A dictionary is stored as a list, and a tree of names that point into it.
    """
    if isinstance(tree, str):
        yield tree, "/".join(path)
    for name, branch in tree.items() if isinstance(tree, dict) else enumerate(tree) if isinstance(tree, list) else ():
        yield from _placeholders(branch, (*path, str(name)))


def _key(*parts: str) -> str:
    return ":".join(filter(None, parts))


def _load(text: str) -> dict:
    if '"obsdata"' not in text:
        raise InputError("it is JSON, but not from pyerrors. Write one sample a row, or a .npy file.")
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            import pyerrors
    except ImportError:
        raise InputError("it is a pyerrors file. Install the reader with: pip install pyerrors") from None
    try:
        with redirect_stdout(io.StringIO()):  # what it prints is no result
            return pyerrors.input.json.import_json_string(text, verbose=False, full_output=True)
    except Exception as error:  # pyerrors raises bare exceptions
        raise InputError(f"pyerrors cannot read it ({str(error)[:80]}). Restore it from a copy.") from error


def _channels(text: str) -> dict[str, list]:
    """Return each scalar correlator as a list over time, under its key: its name or number, and `i,j` in a matrix."""
    content = _load(text)
    items, description = content["obsdata"], content["description"]
    names = dict(_placeholders(description.get("OBSDICT") if isinstance(description, dict) else None))
    items = [items] if all(hasattr(each, "deltas") for each in items) else items
    channels = {}
    for n, item in enumerate(items):
        name = names.get(f"DICTOBS{n}", str(n) if len(items) > 1 else "")
        if hasattr(item, "content"):  # a Corr
            for k, (i, j) in enumerate(np.ndindex(item.N, item.N)):
                channels[_key(name, f"{i},{j}" if item.N > 1 else "")] = [
                    x if x is None else x.flat[k] for x in item.content
                ]
        elif np.ndim(item) == 1:
            channels[name] = list(item)
    return channels


def contents(text: str) -> Shapes:
    return {
        name: (max(getattr(obs, "N", 0) for obs in slices), len(slices)) for name, slices in _channels(text).items()
    }


def read_pyerrors(text: str, key: str | None) -> Table:
    """Read a file of pyerrors, and leave out its undefined time slices."""
    channels = _channels(text)
    number, _, element = (key or "").partition(":")
    names = list(dict.fromkeys(name.partition(":")[0] for name in channels))
    if key not in channels and number.isdecimal() and int(number) < len(names):  # the n-th of a dictionary
        key = _key(names[int(number)], element)
    samples, times, factor_error = from_observables(channels[choose(channels, key, "correlator")])
    return Table(samples, times, factor_error=factor_error, kind="raw")
