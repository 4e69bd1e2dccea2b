"""The stamp by which an output is known as ours, and as unchanged: its kind, and a digest of all its bytes."""

import hashlib
import io
import re
from typing import BinaryIO

from o3val.formats.source import peek

ENDS = 2000  # the bytes at either end of a file, of which one holds its stamp
_STAMP = re.compile(rb"(o3val ([a-z -]{1,50}) sha256:)([0-9a-f]{64})")


def stamp(kind: str) -> str:
    """Give the stamp that a writer puts into its content. `sealed` fills in the digest."""
    return f"o3val {kind} sha256:{'0' * 64}"


def trailer(kind: str) -> str:
    """Give it as a last line, which HTML and SVG take for a comment, and which readers of PNG and PDF ignore."""
    return f"\n<!-- {stamp(kind)} -->\n"


def sealed(content: bytes) -> bytes:
    digest = hashlib.sha256(_STAMP.sub(rb"\1", content)).hexdigest().encode()
    return _STAMP.sub(lambda found: found[1] + digest, content)


def stamped_kind(file: BinaryIO) -> str | None:
    size = file.seek(0, io.SEEK_END)
    found = _STAMP.search(peek(file, ENDS) + peek(file, ENDS, max(0, size - ENDS)))
    return found[2].decode() if found else None
