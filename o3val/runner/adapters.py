"""The built-in methods as functions of a `Problem`, and finding a user's."""

import importlib
import itertools
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from o3val.data.correlator import Correlator
from o3val.data.prepared import prepare
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods.interface import Method
from o3val.methods.options import completed
from o3val.methods.reconstruction import METHODS
from o3val.runner.problem import Decline, Problem
from o3val.types import Row, record

Function = Callable[[Problem], object]
VARIANTS: dict[str, tuple[str, Row]] = {
    "hlt-plain": ("hlt", {"errors": "plain"}),
    "hlt-calibrated": ("hlt", {"lam": "calibrated"}),
    "bayes-smooth": ("bayes", {"prior": "smooth"}),
    # Power-law tails leave no finite bound. Ending them at a ω = 20 drops less than 1e-6 of any truth.
    "bounds": ("bounds", {"emax": 20.0}),
}


@record
class BuiltIn:
    method: Method
    options: Row

    def __call__(self, problem: Problem) -> object:
        if self.method.positive and not problem.positive:
            raise Decline("it assumes a positive density")
        options = self.options | ({"partner_sign": 1} if self.method.positive and problem.partner else {})
        data = Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
        prepared = prepare(data, basis=problem.axis, partner=problem.partner, e0=problem.threshold)
        targets = Targets.broadcast(problem.energies, problem.width, problem.kernel)
        result = self.method(prepared, targets, completed(self.method.options, options))
        values, *rest = result.answer
        return np.ma.masked_array(values, mask=~result.usable), *rest

    def warm_up(self) -> None:
        """Run once, so that compiling counts towards no data set."""
        samples = np.exp(-0.3 * np.arange(1, 9)) * np.random.default_rng(0).normal(1, 0.01, (100, 8))
        self(Problem(samples, np.arange(1, 9), 100, 0.0, "g", 0.3, np.array([0.3])))


def resolve(method: Function | str) -> Function | str:
    """Turn a built-in name into its function, and leave any other method as it is.

    What is plainly wrong is refused, without running any of the user's code.
    """
    if callable(method):
        return method
    name, options = VARIANTS.get(str(method), (str(method), {}))
    if name in METHODS:
        return BuiltIn(METHODS[name], options)
    source, _, function = name.rpartition(":")
    if not (source and function.isidentifier()):
        known = ", ".join(METHODS | VARIANTS)
        raise InputError(f"unknown method {name!r}. Write file.py:function, module:function, or {known}.")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"there is no file {source}. Check the name.")
    return name


FILE_MODULE = "_o3val_method"
_files_loaded = itertools.count()
_own_folder = cache(tempfile.TemporaryDirectory)  # it lasts as long as this process


def importable(method: Function | str) -> tuple[Function | str, list[str]]:
    """Make file.py:function that of a new module, which processes that the method spawns can import too.

    Also give the folders that must come first in the search path. A file is read afresh each time, as a notebook needs.
    """
    if not (isinstance(method, str) and method.rpartition(":")[0].endswith(".py")):
        return method, [str(Path.cwd())]
    source, _, function = method.rpartition(":")
    path = Path(source).resolve()
    lines = [
        f"__file__ = {str(path)!a}",
        "with open(__file__, 'rb') as _file:",
        "    _code = _file.read()",
        "exec(compile(_code, __file__, 'exec'))",
    ]
    folder = Path(_own_folder().name)
    module = f"{FILE_MODULE}{next(_files_loaded)}"
    (folder / f"{module}.py").write_text("\n".join(lines))
    return f"{module}:{function}", [str(folder), str(path.parent)]


def load(method: Function | str, folders: list[str]) -> Function:
    """Import a method, with the `folders` that `importable` gave for it."""
    if callable(method):
        return method
    sys.path[:0] = [each for each in folders if each not in sys.path]
    importlib.invalidate_caches()
    name, _, function = method.rpartition(":")
    module = importlib.import_module(name)
    if not hasattr(module, function):
        raise InputError(f"{Path(module.__file__ or name).name} has no function {function}. Check the name.")
    return getattr(module, function)
