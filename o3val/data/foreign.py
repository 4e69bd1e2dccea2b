"""The correlators of an ensemble, of pyerrors and of gvar as ours, and our errors as theirs."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from o3val.data.correlator import Correlator
from o3val.ensemble import Ensemble
from o3val.errors import InputError, keeping_warnings, option, warn
from o3val.types import Array


def _changes(slices: Sequence, source: str) -> Array:
    """Return what each configuration of an ensemble, or each parameter of a covariance, does to every slice."""
    if source in slices[0].cov_names:
        return np.array([np.ravel(obs.covobs[source].grad) for obs in slices]).T
    return np.array([np.concatenate([obs.deltas[name] for name in obs.e_content[source]]) for obs in slices]).T


def _common_factors(slices: Sequence, values: Array) -> tuple[list[str], float]:
    """Return the sources of error that act on all slices as one factor, and their relative error together."""
    largest = int(np.argmax(np.abs(values)))
    changes = ((name, _changes(slices, name)) for name in slices[0].e_names)
    factors = [name for name, c in changes if np.allclose(c * values[largest], c[:, [largest]] * values, 1e-6, 0)]
    if not factors:
        return [], 0.0
    probe = 1 * slices[largest]  # a copy, since the analysis is stored in it
    probe.gamma_method()
    return factors, float(np.linalg.norm([probe.e_dvalue[name] for name in factors]) / abs(values[largest]))


def _check_alike(slices: list) -> None:
    if not slices or not all(hasattr(obs, "deltas") for obs in slices):
        raise InputError("the correlator must hold real pyerrors observables. Take its real part, or one element.")
    if any(obs.names != slices[0].names or obs.idl != slices[0].idl for obs in slices):
        raise InputError("its slices must all come from the same configurations. Export them so.")


def from_observables(content: Sequence) -> tuple[Array, Array, float]:
    """Return samples, times and a common factor's relative error, from a pyerrors `Obs` or None for each time.

    Replicas follow each other. Any source of error besides the one ensemble must act as a factor.
    """
    times = np.array([t for t, obs in enumerate(content) if obs is not None], int)
    slices = [content[t] for t in times]
    _check_alike(slices)
    first = slices[0]
    values = np.array([obs.value for obs in slices])
    factors, factor_error = _common_factors(slices, values)
    rest = [name for name in first.e_names if name not in factors]
    if len(rest) != 1 or rest[0] in first.cov_names:
        raise InputError("it must come from one ensemble, times at most a common factor. Export one ensemble.")
    replicas = first.e_content[rest[0]]
    samples = np.array([np.concatenate([o.deltas[name] + o.r_values[name] for name in replicas]) for o in slices]).T
    # A derived quantity's value is not quite the mean of its linearised samples.
    return samples + values - samples.mean(axis=0), times, factor_error


@keeping_warnings
def ensemble_correlator(ensemble: Ensemble) -> Correlator:
    """Return an ensemble's bins, as input for `reconstruct`."""
    if len(ensemble.correlator) < 2:
        raise InputError(f"the run has fewer than two bins. Let it go on, or use a smaller {option('bin')}.")
    if not ensemble.complete:
        warn(f"This is an unfinished run; its {len(ensemble.replica)} finished bins are used.")
    return Correlator.from_samples(ensemble.correlator, period=ensemble.parameters.T, keep_repeats=True)


def as_correlator(data: Any, **of_samples: Any) -> Correlator:
    """Convert an `Ensemble`, a pyerrors `Corr` or list of `Obs`, an array of gvars, or samples with their options."""
    if isinstance(data, Ensemble):
        data = ensemble_correlator(data)
    if isinstance(data, Correlator):
        for name in of_samples:
            raise InputError(f"`{name}` describes samples. Give it to the call that makes the Correlator.")
        return data
    if hasattr(data, "content") and hasattr(data, "N"):
        if data.N > 1:
            raise InputError(f"this is a {data.N} x {data.N} matrix of correlators. Pick one, as with .item(0, 0).")
        data = [None if entry is None else np.ravel(entry)[0] for entry in data.content]
    entries = data if isinstance(data, list | tuple) or str(getattr(data, "dtype", "")) == "object" else ()
    if any(hasattr(entry, "deltas") for entry in entries):
        samples, times, factor_error = from_observables(entries)
        origin = np.array([entries[t] for t in times], object)
        of_samples.setdefault("times", times)
        correlator = Correlator.from_samples(samples, **of_samples)
        return replace(correlator, factor_error=factor_error, origin=origin)
    if any(hasattr(entry, "sdev") for entry in entries):
        import gvar

        for name in of_samples:
            raise InputError(f"`{name}` describes samples, and these are gvars. Use Correlator.from_mean.")

        warn("The gvars' covariance counts as exact. If few samples lie behind it, pass those, or use from_mean.")
        return replace(Correlator.from_mean(gvar.mean(data), gvar.evalcov(data)), origin=np.array(data, object))
    return Correlator.from_samples(data, **of_samples)


def fluctuations(data: Correlator) -> Array:
    """Give what the user gave, minus its mean, on the slices of `data`: gvars, observables, or samples x slices."""
    if data.origin is not None:
        return data.origin - data.values
    if data.kind == "mean":
        raise InputError("a mean has no samples to follow. Use `coefficients`, or give samples, gvars or observables.")
    if data.kind == "jackknife":
        return data.deviations / (1 - len(data.deviations))
    return data.deviations


def with_independent_error(values: Array, covariance: Array) -> Array:
    """Add a source of error to gvars or to pyerrors observables. Plain numbers cannot hold one."""
    zeros = np.zeros(len(covariance))
    if values.dtype != object:
        return values
    if hasattr(values[0], "sdev"):
        import gvar

        return values + gvar.gvar(zeros, covariance, verify=False)
    import pyerrors

    # pyerrors takes sources of one name for the same source, and refuses a covariance that rounding made negative.
    name = f"o3val_sys_{hashlib.sha256(covariance.tobytes()).hexdigest()[:12]}"
    positive = (covariance + covariance.T) / 2 + 1e-12 * np.trace(covariance) * np.eye(zeros.size)
    return values + np.array(pyerrors.cov_Obs(list(zeros), positive, name), object)
