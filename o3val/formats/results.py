"""Writing a reconstruction, with every setting, as JSON, CSV or HDF5."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from o3val.errors import InputError
from o3val.formats.atomic import write_atomically
from o3val.types import Array, Row

FORMAT_VERSION = 1
SUFFIXES = (".json", ".csv", ".h5", ".hdf5")


def to_json(content: Any) -> str:
    """Strict JSON: NumPy values become plain ones, and NaN and infinities become null."""
    plain = json.loads(json.dumps(content, default=lambda value: value.tolist()), parse_constant=lambda _: None)
    return json.dumps(plain, indent=1)


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    text = json.dumps(value) if isinstance(value, list) else value
    return f"'{text}" if isinstance(text, str) and text.lstrip(" ").startswith(tuple("=+-@\t\r")) else text


def write_results(path: Path, rows: list[Row], settings: Row, arrays: dict[str, Array]) -> None:
    """The suffix picks the format. CSV has the settings as further columns, and no `arrays`."""
    settings = {"format_version": FORMAT_VERSION} | settings
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"cannot tell the format of {path.name}. End the name in .json, .csv or .h5.")
    if suffix == ".json":
        write_atomically(path, to_json({"settings": settings, "rows": rows} | arrays) + "\n")
    elif suffix == ".csv":
        text = io.StringIO()
        writer = csv.DictWriter(text, [*rows[0], *settings])
        writer.writeheader()
        writer.writerows({name: _cell(value) for name, value in (row | settings).items()} for row in rows)
        write_atomically(path, text.getvalue())
    else:
        buffer = io.BytesIO()
        with h5py.File(buffer, "w", libver=("v110", "v110")) as file:
            file.attrs.update({name: value for name, value in settings.items() if value is not None})
            for name, data in ({name: [row[name] for row in rows] for name in rows[0]} | arrays).items():
                file[name] = data if name == "kernel" else np.asarray(data)
        write_atomically(path, buffer.getbuffer())
