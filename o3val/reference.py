"""Finding reference_data/, and keeping its manifest."""

import hashlib
import json
from pathlib import Path

from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import check_output, make_folder

_PACKAGE = Path(__file__).parent
# A wheel holds the data inside the package, and a checkout beside it.
DIRECTORY = (
    _PACKAGE / "reference_data" if (_PACKAGE / "reference_data").is_dir() else _PACKAGE.parent / "reference_data"
)


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def open_folder(folder: Path, *, force: bool) -> None:
    """Make a folder for data files, and refuse if its manifest would replace anything else."""
    make_folder(folder)
    check_output(folder / "manifest.json", "manifest", force)


def register(path: Path, *, origin: str, command: str, force: bool = False) -> None:
    """Enter a file in the manifest.json beside it."""
    manifest = path.with_name("manifest.json")
    try:
        entries = dict(json.loads(manifest.read_text("utf-8")))
    except (FileNotFoundError, ValueError, TypeError):  # another file is replaced only by force
        entries = {}
    entries[path.name] = {"origin": origin, "command": command, "sha256": checksum(path)}
    text = json.dumps(dict(sorted(entries.items())), indent=2, ensure_ascii=False)
    write_atomically(manifest, text + "\n", force=force)
