"""The ranking of methods, and the tables of `o3val score`."""

import math
import platform
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from o3val.runner.exchange import VERSION
from o3val.scoring.metrics import Score, geometric_mean
from o3val.scoring.tasks import TASKS, Plan
from o3val.statistics import Estimate, percent_text
from o3val.types import Row, Table
from o3val.wording import printable_lines

NAME_WIDTH = 18  # keeps the terminal's table within 100 columns


class Standing(NamedTuple):
    method: str
    failed: int
    declined: int
    underestimated: int
    score: float
    """the geometric mean over the tasks that it answered, so that no single one decides"""

    @property
    def failures(self) -> int:
        return self.failed + self.declined + self.underestimated


def ranking(scores: Sequence[Score]) -> list[Standing]:
    """Rank the methods: by the tasks that they failed, declined or gave too small errors on, and then by score."""
    table = []
    for method in dict.fromkeys(each.method for each in scores):
        own = [each for each in scores if each.method == method]
        logs = [np.log(each.metrics.score.value + 1e-300) for each in own if each.metrics]
        counts = np.sum([[bool(each.failure), bool(each.declined), each.honest is False] for each in own], axis=0)
        failed, declined, underestimated = counts.tolist()
        table.append(
            Standing(method, failed, declined, underestimated, float(np.exp(np.mean(logs))) if logs else np.nan)
        )
    return sorted(table, key=lambda each: (each.failures, np.nan_to_num(each.score, nan=np.inf)))


def paired_difference(first: Score, second: Score) -> Estimate | None:
    """Return first - second over the same draws, relative to the second's score.

    Pairing removes the luck of the draws.
    """
    if first.by_draw is None or second.by_draw is None or not np.array_equal(first.sizes, second.sizes):  # type: ignore[arg-type]
        return None
    if first.wild:  # whose score is a geometric mean
        factor = geometric_mean((first.by_draw + 1e-300) / (second.by_draw + 1e-300))
        return Estimate(factor.value - 1, factor.error)
    scale = second.by_draw.mean() + 1e-300
    ratio = first.by_draw.mean() / scale
    error = np.std(first.by_draw - ratio * second.by_draw, ddof=1) / np.sqrt(first.by_draw.size) / scale
    return Estimate(float(ratio - 1), float(error))


def _short(name: str) -> str:
    """Shorten a method's name for a heading. Only file.py:function loses its folders."""
    if len(name) > NAME_WIDTH and ".py:" in name:
        name = Path(name).name.replace(".py:", ":")
    return name if len(name) <= NAME_WIDTH else "…" + name[1 - NAME_WIDTH :]


def _percent(x: Estimate) -> str:
    scaled = Estimate(100 * x.value, 100 * x.error)
    return str(scaled) if 1e-2 < abs(scaled.value) < 1e3 and 1e-3 < scaled.error < 100 else f"{scaled.value:.2g}"


def _verdict(score: Score) -> str:
    return "FAILED" if score.failure else "declined" if score.declined else "" if score.honest else "errors too small"


def rows(scores: list[Score], plans: dict[str, Plan]) -> list[Row]:
    ranks = {each.method: rank for rank, each in enumerate(ranking(scores), 1)}
    context = {"task_version": VERSION, "machine": platform.platform()}
    return [
        each.row() | {"rank": ranks[each.method]} | context | {"seed": plan.seed, "draws": plan.draws}
        for each in scores
        for plan in [plans[each.method]]
    ]


def _columns(score: Score) -> dict[str, str]:
    m = score.metrics
    if not m:
        return {}
    return {
        "usable": f"{m.usable.value:.0%}",
        "1σ": f"{m.coverage_1.value:.0%}",
        "2σ": f"{m.coverage_2.value:.0%}",
        "> 4σ": percent_text(m.beyond_4.value),
        "error %": f"{100 * m.relative_error.value:.3g}",
        "score %": _percent(m.score),
        "CPU ms": "" if math.isnan(m.cpu_seconds.value) else f"{1e3 * m.cpu_seconds.value:.0f}",
        "bias %": _percent(m.bias),
        "pull rms": str(m.pull_rms),
        "worst pull": f"{score.worst_pull:+.3g} on data set {score.worst_draw}",
    }


def task_table(scores: list[Score], *, full: bool = False) -> Table:
    """Tabulate each method on each task. With `full`, add the columns that a terminal has no room for."""
    names = ["1σ", "2σ", "> 4σ", "error %", "score %", "CPU ms"]
    if any(each.wild for each in scores):
        names = ["usable", *names] if full else ["usable", *names[1:]]
    if full:
        names += ["bias %", "pull rms", "worst pull"]
    rows = []
    for each in sorted(scores, key=lambda each: list(TASKS).index(each.task)):
        columns = _columns(each)
        method = each.method if full else _short(each.method)
        rows.append([each.task, method, *(columns.get(name, "") for name in names), _verdict(each)])
    return ["task", "method", *names, ""], rows


def _failures(score: Score) -> list[str]:
    kinds = {"failed on": score.failure, "declined": score.declined, "had time-outs on": score.timed_out}
    return [f"{score.method} {kind} {score.task}: {why}" for kind, why in kinds.items() if why]


def _worst_pull(scores: list[Score], method: str, plan: Plan) -> list[str]:
    own = [each for each in scores if each.method == method and each.metrics]
    if not own:
        return []
    worst = max(own, key=lambda each: abs(each.worst_pull or 0))
    recipe = plan.recipe(worst.task, worst.worst_draw or 0)
    return [f"The worst pull of {method} is {worst.worst_pull:+.3g}, on\n  {recipe}"]


def remarks(scores: list[Score], plans: dict[str, Plan]) -> list[str]:
    """Say what went wrong, and where each method was furthest off. Only the first line of a remark is wrapped."""
    found = [lapse for each in scores for lapse in _failures(each)]
    found += [remark for method, plan in plans.items() for remark in _worst_pull(scores, method, plan)]
    wrapped = []
    for remark in found:
        first, *details = printable_lines(remark).split("\n")
        wrapped.append("\n".join([textwrap.fill(first, 100, subsequent_indent="  "), *details]))
    return wrapped


def ranking_table(scores: list[Score]) -> Table:
    rows = [
        [rank, _short(method), *failures, "" if math.isnan(score) else f"{100 * score:.3g}"]
        for rank, (method, *failures, score) in enumerate(ranking(scores), 1)
    ]
    return ["rank", "method", "failed", "declined", "errors too small", "score %, geometric mean"], rows
