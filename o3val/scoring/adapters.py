"""The built-in methods as functions of a `Problem`, and finding a user's."""

import importlib
import runpy
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from o3val.data.correlator import Correlator
from o3val.data.prepared import prepare
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods.interface import Method
from o3val.methods.reconstruction import METHODS
from o3val.scoring.problem import Decline, Problem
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
        result = self.method(prepared, targets, self.method.options(**options))
        values, *rest = result.answer
        return np.ma.masked_array(values, mask=~result.usable), *rest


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


def load(method: Function | str) -> Function:
    """Import a method in its own process. A built-in one runs once, so that compiling counts towards no draw."""
    if isinstance(method, BuiltIn):
        samples = np.exp(-0.3 * np.arange(1, 9)) * np.random.default_rng(0).normal(1, 0.01, (100, 8))
        method(Problem(samples, np.arange(1, 9), 100, 0.0, "g", 0.3, np.array([0.3])))
    if callable(method):
        return method
    module, _, function = method.rpartition(":")
    if module == "_method":  # a file, whose own folder comes first
        sys.path.append(str(Path.cwd()))
    else:
        sys.path.insert(0, str(Path.cwd()))
    return getattr(importlib.import_module(module), function)


def load_here(method: Function | str) -> Function:
    """Import a method in the caller's process. A file is read afresh each time, as a notebook needs."""
    if callable(method):
        return method
    source, _, function = method.rpartition(":")
    is_file = source.endswith(".py")
    folder = str(Path(source).resolve().parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    if function not in names:
        raise InputError(f"{source} has no function {function}. Check the name.")
    return names[function]
