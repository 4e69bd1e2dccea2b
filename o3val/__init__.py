"""Validation suite and benchmark harness for spectral reconstruction, built on the 2D O(3) model.

The names in `__all__`, in `o3val.exact` and in `o3val.analysis` are the public interface
(docs/api.md). They load on first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

_HOMES = {
    "Bounds": "methods.bounds.method",
    "Correlator": "data.correlator",
    "DataWarning": "errors",
    "Decline": "scoring.problem",
    "Ensemble": "formats.ensemble",
    "Estimate": "statistics",
    "InputError": "errors",
    "Interval": "scoring.problem",
    "KERNELS": "kernels",
    "Posterior": "methods.bayes.method",
    "Problem": "scoring.problem",
    "Reconstruction": "methods.hlt.result",
    "Score": "scoring.metrics",
    "Spectrum": "spectrum",
    "estimate": "statistics",
    "read_correlator": "formats.read",
    "read_ensemble": "formats.ensemble",
    "reconstruct": "methods.reconstruction",
    "score": "scoring.harness",
    "simulate": "lattice.simulation",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in ("exact", "analysis"):
        return import_module(f"o3val.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'o3val' has no attribute {name!r}")
    return getattr(import_module(f"o3val.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "analysis", "exact"]
