"""Correlators in pyerrors' JSON format, read through pyerrors."""

from typing import Any

import numpy as np

from o3val.errors import InputError
from o3val.formats.table import Table, choose


def _channels(content: Any, corr_type: type) -> dict[str, list[Any]]:
    """Each scalar correlator as a list over time, under its key: `i,j` in a matrix, `n:` before it in a list."""
    several = isinstance(content, list) and not all(hasattr(each, "deltas") for each in content)
    channels: dict[str, list[Any]] = {}
    for n, item in enumerate(content if several else [content]):
        prefix = [str(n)] if several else []
        if isinstance(item, corr_type):
            corr: Any = item
            for i, j in np.ndindex(corr.N, corr.N):
                name = ":".join(prefix + ([f"{i},{j}"] if corr.N > 1 else []))
                channels[name] = [None if x is None else np.reshape(x, (corr.N, corr.N))[i, j] for x in corr.content]
        elif np.ndim(item) == 1:
            channels[":".join(prefix)] = list(item)
    return channels


def read_pyerrors(text: str, key: str | None) -> Table:
    """Replicas follow each other, and undefined time slices are left out."""
    if '"obsdata"' not in text:
        raise InputError("it is JSON, but not from pyerrors. Write one sample a row, or a .npy file.")
    try:
        import pyerrors
    except ImportError:
        raise InputError("it is a pyerrors file. Install the reader with: pip install pyerrors") from None
    try:
        content = pyerrors.input.json.import_json_string(text, verbose=False)
    except Exception as error:  # pyerrors raises bare exceptions
        raise InputError(f"pyerrors cannot read it ({str(error)[:80]}). Restore it from a copy.") from error
    channels = _channels(content, pyerrors.Corr)
    slices = {t: obs for t, obs in enumerate(channels[choose(channels, key, "correlator")]) if obs is not None}
    first = next(iter(slices.values()), None)
    if first is None or len(first.e_names) != 1 or first.cov_names or any(o.idl != first.idl for o in slices.values()):
        raise InputError("its slices must all come from the same configurations of one ensemble. Export one.")
    samples = np.array([np.concatenate([o.deltas[n] + o.r_values[n] for n in first.names]) for o in slices.values()]).T
    # A derived quantity's value is not quite the mean of its linearised samples.
    samples += np.array([obs.value for obs in slices.values()]) - samples.mean(axis=0)
    return Table(samples, np.array(list(slices)))
