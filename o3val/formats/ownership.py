"""Whether a file may be replaced."""

from pathlib import Path
from typing import IO, Literal

from o3val.errors import InputError, quietly
from o3val.formats.ensemble import is_ensemble
from o3val.formats.read import read_correlator
from o3val.formats.results import is_result
from o3val.formats.source import is_hdf5, peek, top_level_names


def _holds_samples(path: Path, file: IO[bytes]) -> bool:
    if b"format_version" in peek(file, 4000):  # our own results, as JSON or CSV
        return False
    try:
        with quietly():
            read_correlator(path)
    except InputError:
        return b'"obsdata"' in peek(file, 4000) or sum(map(str.isdigit, peek(file, 4000).decode("latin-1"))) > 2000
    return True


def _kind(file: IO[bytes]) -> str:
    if is_ensemble(file):
        return "resumable run" if "state" in top_level_names(file) else "compact copy"
    return "result" if is_result(file) else "file that is not known to be o3val's"


def refuse_to_replace(path: Path, kind: Literal["result", "compact copy"]) -> None:
    """An HDF5 file may be replaced only by one of its own kind, and other files unless they hold a correlator."""
    if not path.is_file() or not path.stat().st_size:
        return
    with path.open("rb") as file:
        if is_hdf5(file) or path.suffix.lower() in (".h5", ".hdf5"):
            found = _kind(file)
        else:
            found = "file of data" if _holds_samples(path, file) else kind
    if found != kind:
        raise InputError(f"{path} is a {found}, and would be overwritten. Choose another name, or give --force.")
