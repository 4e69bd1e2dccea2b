"""Scoring a method's answers on one task."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from o3val.statistics import Estimate
from o3val.types import Array, Row


def crps(miss: Array, error: Array) -> Array:
    """The continuous ranked probability score of a normal forecast that misses by `miss`.

    It is strictly proper (Gneiting and Raftery, JASA 102, 359): its expectation is least for the
    honest error bar. It tends to |miss| for tiny errors, and grows in proportion to huge ones.
    """
    z = miss / error
    return error * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))


@dataclass(frozen=True)
class Metrics:
    """Averages over draws and energies. Relative figures are over the draw's rms true value."""

    coverage_1: Estimate
    coverage_2: Estimate
    pull_rms: Estimate
    bias: Estimate
    relative_error: Estimate
    """the quoted one"""
    score: Estimate
    """relative CRPS; lower is better"""
    cpu_seconds: Estimate
    """per draw"""


@dataclass(frozen=True, eq=False)
class Score:
    """One method on one task: `metrics`, or the `failure` that prevented them."""

    task: str
    method: str
    metrics: Metrics | None = None
    failure: str | None = None
    pulls: Array | None = None

    def row(self) -> Row:
        row: Row = {"task": self.task, "method": self.method, "failure": self.failure}
        for metric in fields(Metrics):
            value = getattr(self.metrics, metric.name, None)
            name = {"coverage_1": "coverage", "coverage_2": "coverage_2sigma"}.get(metric.name, metric.name)
            row |= {name: value and value.value, f"{name}_error": value and value.error}
        return row


def over_draws(values: Array) -> Estimate:
    """Energies within a draw are correlated, so the uncertainty comes from the scatter between draws."""
    means = values.reshape(len(values), -1).mean(axis=1)
    return Estimate(float(means.mean()), float(means.std(ddof=1) / np.sqrt(len(means))))


def root_mean(squares: Array) -> Estimate:
    """The square root of `over_draws`."""
    mean = over_draws(squares)
    return Estimate(mean.value**0.5, mean.error / (2 * mean.value**0.5) if mean.value else 0.0)


def _share(hits: Array) -> Estimate:
    share = over_draws(hits)
    return Estimate(share.value, max(share.error, 1 / hits.size))  # no miss seen is not none possible


def evaluate(task: str, method: str, values: Array, errors: Array, truth: Array, seconds: Array) -> Score:
    """Arrays are draws x energies, and `seconds` is per draw."""
    size = np.sqrt((truth**2).mean(axis=1, keepdims=True))
    miss, errors = (values - truth) / size, errors / size
    pulls = np.clip(miss / np.maximum(errors, 1e-100), -1e50, 1e50)
    rms = root_mean(pulls**2)
    averages = map(over_draws, (miss, errors, crps(miss, np.maximum(errors, 1e-100)), seconds))
    return Score(task, method, Metrics(_share(abs(pulls) < 1), _share(abs(pulls) < 2), rms, *averages), pulls=pulls)
