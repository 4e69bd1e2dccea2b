"""Writing a reconstruction, with every setting, as JSON, CSV or HDF5."""

import csv
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from o3val.errors import warn
from o3val.formats.stored.atomic import new_hdf5, write_atomically
from o3val.formats.stored.ownership import stamp
from o3val.types import Array, Row

Tables = dict[str, list[Row]]
FORMAT_VERSION = 1
MOST_IN_JSON = 500  # results whose covariance is still written as text, since it grows with their square


def _compact(content: Any) -> str:
    try:
        return json.dumps(content, default=lambda value: value.tolist(), allow_nan=False)
    except ValueError:
        loose = json.dumps(content, default=lambda value: value.tolist())
        return json.dumps(json.loads(loose, parse_constant=lambda _: None))


def to_json(content: Any) -> str:
    """Return strict JSON, with a line for each row. NumPy values become plain ones, and NaN and infinities null."""
    if isinstance(content, dict):
        return "{\n" + ",\n".join(f"{json.dumps(name)}: {to_json(value)}" for name, value in content.items()) + "\n}"
    if isinstance(content, list | np.ndarray) and len(content) and isinstance(content[0], dict | np.ndarray):
        return "[\n" + ",\n".join(map(_compact, content)) + "\n]"
    return _compact(content)


def _cell(value: Any) -> Any:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    text = json.dumps(value) if isinstance(value, list) else value
    return f"'{text}" if isinstance(text, str) and text.lstrip(" ").startswith(tuple("=+-@\t\r")) else text


def _storable(value: Any) -> Any:
    """Escape what is not UTF-8, as a file's name may be."""
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


def _attribute(value: object) -> object:
    """Turn a seed beyond 64 bits into text, since HDF5 has no type for it."""
    return str(value) if isinstance(value, int) and value >= 2**64 else value


def _as_csv(rows: list[Row], settings: Row) -> str:
    text = io.StringIO()
    fixed = {name: _cell(value) for name, value in settings.items()}
    writer = csv.DictWriter(text, list(dict.fromkeys([*(name for row in rows for name in row), *settings])))
    writer.writeheader()
    writer.writerows(fixed | {name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _write_hdf5(path: Path, tables: Tables, settings: Row, arrays: dict[str, Array], *, force: bool) -> None:
    with new_hdf5(path, "result", force=force) as file:
        file.attrs.update({name: _attribute(value) for name, value in settings.items() if value is not None})
        for table, rows in tables.items():
            for name in dict.fromkeys(name for row in rows for name in row):
                column = np.array([row.get(name, np.nan) for row in rows])
                place = name if table == "rows" else f"{table}/{name}"
                file[place] = column.tolist() if column.dtype.kind == "U" else column
        file.update(arrays)


def write_results(path: Path, tables: Tables, settings: Row, arrays: dict[str, Array], *, force: bool) -> None:
    """Write the table "rows" and any others. CSV has the settings as further columns, and no `arrays`."""
    settings = {"format_version": FORMAT_VERSION} | {name: _storable(value) for name, value in settings.items()}
    stamped = {"stamp": stamp("result")}
    suffix = path.suffix.lower()
    if suffix == ".csv":
        rows = [row if name == "rows" else row | {"table": name} for name in tables for row in tables[name]]
        write_atomically(path, _as_csv(rows, settings | stamped), force=force)
    elif suffix != ".json":
        _write_hdf5(path, tables, settings, arrays, force=force)
    else:
        if large := [name for name in arrays if name.endswith("covariance") and len(arrays[name]) > MOST_IN_JSON]:
            warn(f"Beyond {MOST_IN_JSON} results, JSON leaves out {' and '.join(large)}. An .h5 file holds them.")
        kept = {name: array for name, array in arrays.items() if name not in large}
        write_atomically(path, to_json({"settings": settings} | tables | kept | stamped) + "\n", force=force)
