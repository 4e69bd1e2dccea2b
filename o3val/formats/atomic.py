"""Writing a file so that it is either whole or untouched."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from o3val.errors import InputError


def write_atomically(path: Path, content: bytes | memoryview | str) -> None:
    """Write beside `path`, flush to the disk, and rename."""
    path = path.resolve()  # write through a symbolic link
    scratch = path.with_name(f".{path.name}.part")
    try:
        with scratch.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path.name}: {error.strerror}. What was stored is intact; "
            "free some space or choose another place, and run the command again."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold a lock for `path`. The system releases it however the process ends."""
    from filelock import FileLock, Timeout

    path = path.resolve()
    lock = FileLock(path.with_name(f".{path.name}.lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another process is writing {path.name}. Wait for it, or choose another file.") from None
    except OSError as error:
        raise InputError(f"cannot write in {path.parent}: {error.strerror}. Choose another folder.") from error
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(lock.lock_file)
        lock.release()
