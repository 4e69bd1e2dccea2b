"""Finding reference_data/, and keeping its manifest."""

import hashlib
import json
from pathlib import Path

from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import check_output

_PACKAGE = Path(__file__).parent
# A wheel holds the data inside the package, and a checkout beside it.
DIRECTORY = (
    _PACKAGE / "reference_data" if (_PACKAGE / "reference_data").is_dir() else _PACKAGE.parent / "reference_data"
)


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def check_folder(folder: Path, names: list[str], kind: str, force: bool) -> None:
    """Make a folder for data files and their manifest, and refuse if those would replace anything else."""
    folder.mkdir(parents=True, exist_ok=True)
    check_output(folder / "manifest.json", "manifest", force)
    for name in names:
        check_output(folder / name, kind, force)


def register(path: Path, *, origin: str, command: str) -> None:
    """Enter a file in the manifest.json beside it."""
    manifest = path.with_name("manifest.json")
    try:
        entries = dict(json.loads(manifest.read_text("utf-8")))
    except (FileNotFoundError, ValueError, TypeError):  # the commands let another file be replaced only by force
        entries = {}
    entries[path.name] = {"origin": origin, "command": command, "sha256": checksum(path)}
    write_atomically(manifest, json.dumps(dict(sorted(entries.items())), indent=2, ensure_ascii=False) + "\n")
