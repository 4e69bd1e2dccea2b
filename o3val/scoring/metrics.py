"""Scoring a method's answers on one task."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from o3val.scoring.problem import Answer
from o3val.statistics import Estimate, sigmas_at
from o3val.types import Array, Row, record

HONEST, SIGNIFICANT = 0.9, 2.0


def crps(miss: Array, error: Array) -> Array:
    """The continuous ranked probability score of a normal forecast that misses by `miss`.

    It is strictly proper (Gneiting and Raftery, JASA 102, 359): its expectation is least for the
    honest error bar. It tends to |miss| for tiny errors, and grows in proportion to huge ones.
    """
    z = miss / error
    return error * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))


def interval_score(miss: Array, error: Array, level: float) -> Array:
    """The width of an interval, plus 2/(1 - level) times the distance by which it misses. It is proper too."""
    half = sigmas_at(level) * error
    return 2 * half + 2 / (1 - level) * np.maximum(0, np.abs(miss) - half)


def _like_crps(level: float) -> float:
    """The factor that gives an honest normal interval the expected score of the same forecast's CRPS."""
    return (1 - level) * np.exp(sigmas_at(level) ** 2 / 2) / 8**0.5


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
    """relative CRPS, or the interval score on the same scale; lower is better"""
    cpu_seconds: Estimate
    """per draw"""
    interval_coverage: Estimate | None = None
    interval_score: Estimate | None = None


@record
class Score:
    """One method on one task: `metrics`, or the `failure` that prevented them, or why it `declined`."""

    task: str
    method: str
    metrics: Metrics | None = None
    failure: str | None = None
    pulls: Array | None = None
    declined: str | None = None
    by_draw: Array | None = None
    """the score of each draw"""
    sizes: Array | None = None
    """each draw's rms true value, which tells whether two scores come from the same draws"""
    level: float | None = None
    """of the intervals, if it gave any"""
    timed_out: int = 0

    @property
    def honest(self) -> bool | None:
        """Whether the 2σ coverage is not significantly below 90%, nor an interval's 5% below its level."""
        if not self.metrics:
            return None
        claims = [(self.metrics.coverage_2, HONEST), (self.metrics.interval_coverage, (self.level or 0) - 0.05)]
        return all(share.value + SIGNIFICANT * share.error >= least for share, least in claims if share)

    def row(self) -> Row:
        row: Row = {"task": self.task, "method": self.method, "failure": self.failure}
        for metric in fields(Metrics):
            value = getattr(self.metrics, metric.name, None)
            name = {"coverage_1": "coverage", "coverage_2": "coverage_2sigma"}.get(metric.name, metric.name)
            row |= {name: value and value.value, f"{name}_error": value and value.error}
        row |= {"declined": self.declined, "honest": self.honest, "level": self.level, "timed_out": self.timed_out}
        return row | {"scores": None if self.by_draw is None else self.by_draw.tolist()}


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


def evaluate_answers(task: str, method: str, answers: Sequence[Answer | None], truth: Array) -> Score:
    """`truth` is draws x energies. A draw without an answer counts as a miss, with the worst score of the others."""
    done, given = np.array([each is not None for each in answers]), [each for each in answers if each]
    if len(levels := {each.level for each in given}) > 1:
        return Score(task, method, failure="its answers must all be errors, or all intervals of one level")
    level, sizes = levels.pop(), np.sqrt((truth**2).mean(axis=1))
    miss = (np.array([each.values for each in given]) - truth[done]) / sizes[done, None]
    errors = np.maximum(np.array([each.errors for each in given]) / sizes[done, None], 1e-100)
    pulls = np.clip(miss / errors, -1e50, 1e50)
    scores = crps(miss, errors) if level is None else _like_crps(level) * interval_score(miss, errors, level)
    by_draw, distance = np.full(done.size, scores.mean(axis=1).max()), np.full(truth.shape, np.inf)
    by_draw[done], distance[done] = scores.mean(axis=1), np.abs(pulls)
    metrics = Metrics(
        coverage_1=_share(distance < 1),
        coverage_2=_share(distance < 2),
        pull_rms=root_mean(pulls**2),
        bias=over_draws(miss),
        relative_error=over_draws(errors),
        score=over_draws(by_draw),
        cpu_seconds=over_draws(np.array([each.seconds for each in given])),
        interval_coverage=_share(distance <= sigmas_at(level)) if level else None,
        interval_score=over_draws(by_draw / _like_crps(level)) if level else None,
    )
    timed_out = len(answers) - len(given)
    return Score(task, method, metrics, pulls=pulls, by_draw=by_draw, sizes=sizes, level=level, timed_out=timed_out)
