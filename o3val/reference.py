"""Where reference_data/ is."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel holds the data inside the package, and a checkout beside it.
DIRECTORY = (
    _PACKAGE / "reference_data" if (_PACKAGE / "reference_data").is_dir() else _PACKAGE.parent / "reference_data"
)
