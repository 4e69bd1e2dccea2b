"""The built-in methods as functions of a `Problem`, and finding a user's."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from o3val.data.correlator import Correlator
from o3val.data.prepared import Prepared, prepare
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods import tsvd
from o3val.methods.reconstruction import run
from o3val.scoring.problem import Problem
from o3val.types import Array

Method = Callable[[Problem], Any]


def _posed(problem: Problem) -> tuple[Prepared, Targets]:
    data = Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    prepared = prepare(data, basis=problem.axis, partner=problem.partner, e0=problem.threshold)
    return prepared, Targets.broadcast(problem.energies, problem.width, problem.kernel)


def hlt(problem: Problem, **options: Any) -> tuple[Array, Array]:
    result = run("hlt", *_posed(problem), **options)
    return result.rho, result.stat if options.get("errors") == "plain" else result.error


def truncated_svd(problem: Problem) -> tuple[Array, Array]:
    return tsvd.truncated_svd(*_posed(problem))


BUILT_IN: dict[str, Method] = {
    "hlt-plain": partial(hlt, errors="plain"),
    "hlt": hlt,
    "hlt-calibrated": partial(hlt, lam="calibrated"),
    "tsvd": truncated_svd,
}


def check_name(name: str) -> None:
    """Refuse what is plainly wrong without running any of the user's code."""
    source, _, function = name.rpartition(":")
    if name not in BUILT_IN and not (source and function.isidentifier()):
        raise InputError(f"unknown method {name!r}. Write file.py:function, module:function, or {', '.join(BUILT_IN)}.")
    if source.endswith(".py") and not Path(source).is_file():
        raise InputError(f"there is no file {source}. Check the name.")


def load(name: str) -> Method:
    """A built-in name, or `module:function`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    module, _, function = name.rpartition(":")
    sys.path.insert(0 if module != "_method" else len(sys.path), str(Path.cwd()))
    return getattr(importlib.import_module(module), function)
