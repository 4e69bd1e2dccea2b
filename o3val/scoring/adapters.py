"""The built-in methods as functions of a `Problem`, and finding a user's."""

import importlib
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from o3val.data.correlator import Correlator
from o3val.data.prepared import Prepared, prepare
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods import tsvd
from o3val.methods.reconstruction import run
from o3val.scoring.problem import Decline, Interval, Problem
from o3val.types import Array

Method = Callable[[Problem], Any]


def _posed(problem: Problem) -> tuple[Prepared, Targets]:
    data = Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    prepared = prepare(data, basis=problem.axis, partner=problem.partner, e0=problem.threshold)
    return prepared, Targets.broadcast(problem.energies, problem.width, problem.kernel)


def hlt(problem: Problem, **options: Any) -> tuple[Array, Array]:
    result = run("hlt", *_posed(problem), **options)
    return result.rho, result.stat if options.get("errors") == "plain" else result.error


def _positive(method: str, problem: Problem, **options: Any) -> Any:
    if not problem.positive:
        raise Decline("it assumes a positive density")
    return run(method, *_posed(problem), **options)


def bounds(problem: Problem) -> Interval:
    """Power-law tails leave no finite bound, so kernels end at a ω = 20. That drops less than 1e-6 of any truth."""
    result = _positive("bounds", problem, emax=20.0, partner_sign=1 if problem.partner else None)
    return Interval(result.lower, result.upper, result.level)


def bayes(problem: Problem) -> tuple[Array, Array]:
    result = _positive("bayes", problem, partner_sign=1 if problem.partner else None)
    return result.rho, result.error


def truncated_svd(problem: Problem) -> tuple[Array, Array]:
    return tsvd.truncated_svd(*_posed(problem))


BUILT_IN: dict[str, Method] = {
    "hlt-plain": partial(hlt, errors="plain"),
    "hlt": hlt,
    "hlt-calibrated": partial(hlt, lam="calibrated"),
    "tsvd": truncated_svd,
    "bounds": bounds,
    "bayes": bayes,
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
    if name == "bayes":  # so that compiling it counts towards no draw's time
        samples = np.exp(-0.3 * np.arange(1, 9)) * np.random.default_rng(0).normal(1, 0.01, (100, 8))
        bayes(Problem(samples, np.arange(1, 9), 100, 0.0, "g", 0.3, np.array([0.3])))
    if name in BUILT_IN:
        return BUILT_IN[name]
    module, _, function = name.rpartition(":")
    sys.path.insert(0 if module != "_method" else len(sys.path), str(Path.cwd()))
    return getattr(importlib.import_module(module), function)
