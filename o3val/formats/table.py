"""What every reader returns."""

from collections.abc import Collection
from dataclasses import dataclass

from o3val.errors import InputError
from o3val.types import Array


@dataclass(frozen=True, eq=False)
class Table:
    values: Array
    """samples x time slices, or a mean"""
    times: Array | None = None
    covariance: Array | None = None


def choose(names: Collection[str], key: str | None, what: str) -> str:
    """The entry that `key` names, or the only one there is."""
    listing = ", ".join(repr(name[:40]) for name in list(names)[:12]) + (", …" if len(names) > 12 else "")
    if not names:
        raise InputError(f"it holds no {what}s.")
    if key is None and len(names) > 1:
        raise InputError(f"it holds several {what}s: {listing}. Pick one with --key.")
    if key is not None and key not in names:
        raise InputError(f"it has no {what} {key!r}, only {listing}. Pick one with --key.")
    return next(iter(names)) if key is None else key
