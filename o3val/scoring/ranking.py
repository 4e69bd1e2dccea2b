"""Comparing methods over tasks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from o3val.scoring.metrics import Score, over_draws
from o3val.statistics import Estimate


class Standing(NamedTuple):
    method: str
    failed: int
    declined: int
    dishonest: int
    score: float
    """the geometric mean over the tasks that it answered, so that no single one decides"""

    @property
    def lapses(self) -> int:
        return self.failed + self.declined + self.dishonest


def ranking(scores: Sequence[Score]) -> list[Standing]:
    """Rank the methods: fewest lapses come first, and then the lowest score."""
    table = []
    for method in dict.fromkeys(each.method for each in scores):
        own = [each for each in scores if each.method == method]
        logs = [np.log(each.metrics.score.value + 1e-300) for each in own if each.metrics]
        counts = np.sum([[bool(each.failure), bool(each.declined), each.honest is False] for each in own], axis=0)
        failed, declined, dishonest = counts.tolist()
        table.append(Standing(method, failed, declined, dishonest, float(np.exp(np.mean(logs))) if logs else np.nan))
    return sorted(table, key=lambda each: (each.lapses, np.nan_to_num(each.score, nan=np.inf)))


def paired_difference(first: Score, second: Score) -> Estimate | None:
    """Return first - second over the same draws, relative to the second's score.

    Pairing removes the luck of the draws.
    """
    if first.by_draw is None or second.by_draw is None or not np.array_equal(first.sizes, second.sizes):  # type: ignore[arg-type]
        return None
    if first.wild:  # whose score is a geometric mean
        logarithm = over_draws(np.log((first.by_draw + 1e-300) / (second.by_draw + 1e-300)))
        factor = float(np.exp(logarithm.value))
        return Estimate(factor - 1, factor * logarithm.error)
    scale = second.by_draw.mean() + 1e-300
    ratio = first.by_draw.mean() / scale
    error = np.std(first.by_draw - ratio * second.by_draw, ddof=1) / np.sqrt(first.by_draw.size) / scale
    return Estimate(float(ratio - 1), float(error))
