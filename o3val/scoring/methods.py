"""The built-in reconstruction methods, and finding a user's."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from o3val.correlator import Correlator, basis
from o3val.errors import InputError
from o3val.hlt.reconstruction import reconstruct
from o3val.kernels import KERNELS
from o3val.quadrature import graded, rule
from o3val.scoring.tasks import Problem
from o3val.types import Array

Method = Callable[[Problem], Any]


def hlt(problem: Problem, **options: Any) -> tuple[Array, Array]:
    data = Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = reconstruct(data, problem.energies, problem.width, kernel=problem.kernel, e0=problem.threshold, **options)
    return result.rho, result.stat if options.get("errors") == "plain" else result.error


def truncated_svd(problem: Problem) -> tuple[Array, Array]:
    """Invert the Laplace transform, weighted by the slices' errors, on its leading singular vectors.

    It keeps the components before the first two in a row that lie within 2σ of zero. The error is
    the scatter of the samples, with the last kept component added in quadrature.
    """
    omega, weight = rule(graded(problem.threshold, problem.width / 20, 40, 1.2))
    count, scale = len(problem.samples), problem.samples.std(axis=0)
    laplace = np.sqrt(weight)[:, None] * basis(problem.times, omega, problem.period) / scale
    U, singular, Vt = np.linalg.svd(laplace, full_matrices=False)
    components = problem.samples / scale @ Vt.T / singular
    noise = np.abs(components.mean(axis=0)) < 2 * components.std(axis=0) / np.sqrt(count)
    rank = max(1, int(np.argmax(np.append(noise[:-1] & noise[1:], True))))
    kernels = KERNELS[problem.kernel](omega, problem.energies[:, None], problem.width) * np.sqrt(weight)
    terms = components[:, None, :rank] * (kernels @ U[:, :rank])
    values = terms.sum(axis=2)
    return values.mean(axis=0), np.hypot(values.std(axis=0, ddof=1) / np.sqrt(count), terms[..., -1].mean(axis=0))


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
    """A built-in name, `file.py:function` or `module:function`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    source, _, function = name.rpartition(":")
    path = Path(source).resolve()
    sys.path.insert(0, str(path.parent if source.endswith(".py") else Path.cwd()))
    if source.endswith(".py") and (spec := importlib.util.spec_from_file_location("_method", path)) and spec.loader:
        module = sys.modules["_method"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = importlib.import_module(source)
    return getattr(module, function)
