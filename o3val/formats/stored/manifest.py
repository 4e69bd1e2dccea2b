"""The manifest of a folder like reference_data/, which records the origin and the checksum of each file."""

import json
from contextlib import suppress
from pathlib import Path

from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import check_output, checksum, is_as_recorded, make_folder

MANIFEST = "manifest.json"


def _entries(folder: Path) -> dict[str, dict]:
    """Give the entries of a folder's manifest, and none if that is missing or is something else."""
    with suppress(FileNotFoundError, ValueError, AttributeError):
        entries = json.loads((folder / MANIFEST).read_text("utf-8"))
        if all(entry.get("sha256") for entry in entries.values()):
            return entries
    return {}


def open_folder(folder: Path, *, force: bool) -> None:
    """Make a folder for data files, and refuse if its manifest would replace anything else."""
    make_folder(folder)
    check_output(folder / MANIFEST, "manifest", force or bool(_entries(folder)))


def is_registered(path: Path) -> bool:
    """Say whether a file is as the manifest beside it records it, and so is ours and was not edited."""
    return path.is_file() and is_as_recorded(path, _entries(path.parent).get(path.name, {}).get("sha256"))


def register(path: Path, *, origin: str, command: str, force: bool = False) -> None:
    """Enter a file in the manifest beside it, whose other entries stay."""
    entries = _entries(path.parent)
    entry = {"origin": origin, "command": command, "sha256": checksum(path.read_bytes())}
    text = json.dumps(dict(sorted((entries | {path.name: entry}).items())), indent=2, ensure_ascii=False)
    write_atomically(path.with_name(MANIFEST), text + "\n", force=force or bool(entries))
