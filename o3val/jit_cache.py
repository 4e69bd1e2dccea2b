"""The cache of compiled code. It builds on names that numba does not promise to keep."""

import ast
import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_PACKAGE = Path(__file__).parent


@cache
def _imported_files(path: Path) -> set[Path]:
    """List the files of o3val that a source file imports."""
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)]
    own = [_PACKAGE.joinpath(*name.split(".")[1:]) for name in names if name.startswith("o3val.")]
    return {file for stem in own for file in (stem.with_suffix(".py"), stem / "__init__.py") if file.is_file()}


@cache
def _fingerprint(path: Path) -> str:
    """Hash a source file with all files of o3val that it imports, directly or not. This file is one of them."""
    files = {path}
    while new := set().union(*map(_imported_files, files)) - files:
        files |= new
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


class _LabelledFiles(IndexDataCacheFile):
    """numba's files for one function, each of which also says what source and signature it was compiled for.

    numba numbers these files, and keeps an index of the numbers. Two processes that compile at once can take the same
    number, and the index then leads to the other's code. Such a file counts as missing, and so is written anew.
    """

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        stamp, stored_key, data = super().load(key) or (None, None, None)
        return data if (stamp, stored_key) == (self._source_stamp, key) else None


class Cache(FunctionCache):
    """numba's cache on disk. Where it is damaged or cannot be written, a function is compiled without it.

    Compiled code holds the constants and the functions that it takes from other files, but numba watches only the
    function's own file. So the fingerprint stands in for that file's time stamp.
    """

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        stamp = _fingerprint(Path(inspect.getfile(function)))
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # so that the next save repairs it
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)
