"""Whether a file may be replaced: only if it is our own output of the same kind, and was not edited.

A result shows that by its stamp, which holds its kind and a digest of all its bytes. An ensemble has none, since a run
of any release can be resumed. A file that has no room for a stamp has its checksum in a listing beside it.
`atomic.write_atomically`, through which every file is written, asks `check_replacement`.
A command also calls `check_output` before its work, so that the refusal does not come after it.
"""

import errno
import hashlib
import io
import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NoReturn

import numpy as np

from o3val.errors import InputError, option
from o3val.formats.source import HDF5_ERRORS, is_hdf5, peek
from o3val.types import Row

ENDS = 2000  # the bytes at either end of a file, of which one holds its stamp
_STAMP = re.compile(rb"(o3val ([a-z -]{1,50}) sha256:)([0-9a-f]{64})")
ENSEMBLE_MARKS = {"format_version", "beta", "estimator"}  # the attributes by which an ensemble is known
SUFFIXES = {
    "result": [".json", ".csv", ".h5", ".hdf5"],
    "plot": [".png", ".pdf", ".svg"],
    "page of score": [".html", ".htm"],
}
RUN, COPY = "resumable run", "compact copy"
FIXED = "beta", "L", "T", "bin", "thermalize", "seed", "estimator"  # the parameters that make an ensemble what it is
GROWING = "steps", "replicas"
IN_AN_ENSEMBLE = re.compile(
    r"correlator|link_energy|spin_correlator|replica|one_particle|pair_matrix|pair_current"
    r"|state(/\d+(/spins|/open_bin|@step)?)?"
    rf"|@({'|'.join(FIXED + GROWING)}|size|spin_distances|format_version|complete|cpu_seconds|version)"
)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def is_as_recorded(path: Path, recorded: object) -> bool:
    """Say whether a file has the checksum that a manifest or a list of tasks records, which may be its first digits."""
    return isinstance(recorded, str) and len(recorded) >= 16 and checksum(path.read_bytes()).startswith(recorded)


def stamp(kind: str) -> str:
    """Give the stamp that a writer puts into its content. `sealed` fills in the digest."""
    return f"o3val {kind} sha256:{'0' * 64}"


def trailer(kind: str) -> str:
    """Give it as a last line, which HTML and SVG take for a comment, and which readers of PNG and PDF ignore."""
    return f"\n<!-- {stamp(kind)} -->\n"


def sealed(content: bytes) -> bytes:
    digest = checksum(_STAMP.sub(rb"\1", content)).encode()
    return _STAMP.sub(lambda found: found[1] + digest, content)


def stamped_kind(file: BinaryIO) -> str | None:
    size = file.seek(0, io.SEEK_END)
    found = _STAMP.search(peek(file, ENDS) + peek(file, ENDS, max(0, size - ENDS)))
    return found[2].decode() if found else None


def identify(file: BinaryIO) -> tuple[str | None, Row]:
    """Give the kind of a file, if it is ours, and its parameters, if it is an ensemble."""
    if is_hdf5(file):
        import h5py

        with suppress(*HDF5_ERRORS), h5py.File(file, "r") as tree:
            if set(tree.attrs) >= ENSEMBLE_MARKS:
                names = [name for name in (*FIXED, *GROWING) if name in tree.attrs]
                return RUN if "state" in tree else COPY, {name: np.asarray(tree.attrs[name]).tolist() for name in names}
    return stamped_kind(file), {}


def added_to_an_ensemble(file: BinaryIO) -> str | None:
    """Name a member or an attribute that o3val did not write and would not write again."""
    import h5py

    def foreign(path: str, link: object) -> str | None:
        attributes = tree[path or "/"].attrs if isinstance(link, h5py.HardLink) else ()
        names = path, *(f"{path}@{name}" for name in attributes)
        return next((name for name in names if name and not IN_AN_ENSEMBLE.fullmatch(name)), None)

    with suppress(*HDF5_ERRORS), h5py.File(file, "r") as tree:  # whoever reads a damaged one says so
        return foreign("", h5py.HardLink()) or tree.visititems_links(foreign)
    return None


def other_parameter(old: Row, new: Row) -> str | None:
    """Name a parameter by which a new ensemble is no continuation of an old one."""
    for name in [name for name in old if name in new]:
        continues = new[name] >= old[name] if name in GROWING else new[name] == old[name]
        if not continues:
            return f"{name} = {old[name]}, not {new[name]}"
    return None


def refuse_to_replace(path: Path, what: str) -> NoReturn:
    raise InputError(f"{path} is {what}, and would be overwritten. Choose another name, or give {option('force')}.")


def _judge(path: Path, kind: str | None, parameters: Row) -> None:
    """Refuse unless the file at `path` may give way to output of this kind, and of these parameters."""
    if not (path.is_file() and path.stat().st_size):
        return
    with path.open("rb") as file:
        found, old_parameters = identify(file)
        if found is None:
            refuse_to_replace(path, "not known as this o3val's output")
        if found != kind and (found, kind) != (COPY, RUN):  # a compact copy can be extended
            refuse_to_replace(path, f"a {found}")
        if found not in (RUN, COPY):
            if (content := file.read()) != sealed(content):
                refuse_to_replace(path, f"a {found} that was edited")
        elif added := added_to_an_ensemble(file):
            refuse_to_replace(path, f"a {found} to which {added!r} was added")
        elif difference := other_parameter(old_parameters, parameters):
            refuse_to_replace(path, f"an ensemble with {difference}")


def check_replacement(path: Path, content: bytes) -> None:
    """Refuse to put `content` in the place of a file that is not an earlier version of it."""
    if path.exists():
        _judge(path, *identify(io.BytesIO(content)))


def cannot_write(place: Path, error: OSError) -> InputError:
    """Word the refusal of the system, with the advice that fits it."""
    advice = "Choose another place, or change the permissions"
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        advice = "What was stored is intact; free some space or choose another place, and run the command again"
    return InputError(f"cannot write {place}: {error.strerror}. {advice}.")


def _check_writable(folder: Path) -> None:
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise cannot_write(folder, error) from None


def make_folder(folder: Path) -> None:
    """Make a folder for output if it is missing, and refuse one that cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    _check_writable(folder)


def check_output(
    path: Path | None, kind: str, force: bool, *inputs: Path | None, parameters: Row | None = None
) -> None:
    """Refuse, before the work, a file that could not be written after it. `parameters` are those of an ensemble."""
    if path is None:
        return
    suffixes = SUFFIXES.get(kind, [path.suffix.lower()])
    if path.suffix.lower() not in suffixes or not path.parent.is_dir() or path.is_dir():
        raise InputError(f"cannot write {path}. Name a {', '.join(suffixes)} file in a folder that exists.")
    _check_writable(path.resolve().parent)
    if path.is_file() and any(each and each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is the input, and would be overwritten. Choose another name.")
    if not force:
        _judge(path, kind, parameters or {})
