"""Writing a file so that it is either whole or untouched."""

import errno
import glob
import io
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from o3val.errors import InputError, warn
from o3val.formats.stored.ownership import cannot_write, check_replacement, sealed, stamp, stamped_kind

# How flock says that a file system has no locks. 524 is the kernel's ENOTSUPP, which Cray's DVS lets out.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)
WINDOWS = os.name == "nt"
USER_BLOCK = 512  # bytes at the start of an HDF5 file, which HDF5 leaves alone


def _sync_folder(folder: Path) -> None:
    """Make a rename last through a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _replace(scratch: Path, path: Path) -> None:
    """Rename. Windows refuses that while a reader has the file open, so wait for up to half a minute."""
    for _ in range(300 if WINDOWS else 0):
        with suppress(PermissionError):
            scratch.replace(path)
            return
        time.sleep(0.1)
    scratch.replace(path)


def write_atomically(path: Path, content: bytes | str, *, force: bool = False) -> None:
    """Write beside `path`, flush to the disk, and rename. A replaced file keeps its permissions.

    Unless by `force`, only our own earlier output of the same kind is replaced.
    """
    if isinstance(content, str):
        content = content.encode(errors="replace")
    if stamped_kind(io.BytesIO(content)):
        content = sealed(content)
    if not force:
        check_replacement(path, content)
    path = path.resolve()  # write through a symbolic link
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with scratch.open("wb") as file:
            with suppress(OSError, AttributeError):
                os.chown(scratch, -1, path.stat().st_gid)
            with suppress(OSError):
                shutil.copymode(path, scratch)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(scratch, path)
        _sync_folder(path.parent)
    except OSError as error:
        raise cannot_write(Path(path.name), error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def new_hdf5(path: Path, kind: str | None = None, *, force: bool = False) -> Iterator[Any]:
    """Give an HDF5 file to fill, stamped with its `kind`. It is built in memory, since a full disk would break it."""
    import h5py

    buffer = io.BytesIO()
    with h5py.File(buffer, "w", libver=("v110", "v110"), userblock_size=USER_BLOCK if kind else None) as file:
        yield file
    if kind:
        buffer.seek(0)
        buffer.write(stamp(kind).encode())
    write_atomically(path, buffer.getvalue(), force=force)


def _has_locks(folder: Path) -> bool:
    if WINDOWS:
        return True
    import fcntl
    import tempfile

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in NO_LOCKS
    return True


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold a lock for `path`, where there are locks. The system releases it however the process ends."""
    from filelock import FileLock, Timeout

    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    try:
        if _has_locks(path.parent):
            lock.acquire()
        else:
            warn(f"This file system has no locks, so see to it yourself that nothing else writes {path.name}.")
    except Timeout:
        raise InputError(f"another process is writing {path.name}. Wait for it, or choose another file.") from None
    except OSError as error:
        raise cannot_write(path.parent, error) from error
    try:
        for left_by_a_crash in path.parent.glob(f".{glob.escape(path.name)}.[0-9]*.part"):
            left_by_a_crash.unlink(missing_ok=True)
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                os.unlink(lock.lock_file)
            lock.release()
