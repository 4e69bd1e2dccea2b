"""The tables of `o3val score`."""

import math
import platform
import textwrap
from pathlib import Path

from o3val.errors import printable
from o3val.scoring.metrics import Score
from o3val.scoring.ranking import ranking
from o3val.scoring.tasks import TASKS, VERSION, Plan
from o3val.statistics import Estimate
from o3val.types import Row, Table

NAME_WIDTH = 22  # keeps the terminal's table within 100 columns


def _short(name: str) -> str:
    name = name if len(name) <= NAME_WIDTH else Path(name).name.replace(".py:", ":")
    return name if len(name) <= NAME_WIDTH else "…" + name[1 - NAME_WIDTH :]


def _percent(x: Estimate) -> str:
    scaled = Estimate(100 * x.value, 100 * x.error)
    return str(scaled) if 1e-2 < abs(scaled.value) < 1e3 and 1e-3 < scaled.error < 100 else f"{scaled.value:.2g}"


def _verdict(score: Score) -> str:
    return "FAILED" if score.failure else "declined" if score.declined else "" if score.honest else "dishonest"


def rows(scores: list[Score], plans: dict[str, Plan]) -> list[Row]:
    ranks = {each.method: rank for rank, each in enumerate(ranking(scores), 1)}
    context = {"task_version": VERSION, "machine": platform.platform()}
    return [
        each.row() | {"rank": ranks[each.method]} | context | {"seed": plan.seed, "draws": plan.draws}
        for each in scores
        for plan in [plans[each.method]]
    ]


def task_table(scores: list[Score], *, full: bool = False) -> Table:
    """With `full`, also the columns that a terminal has no room for."""
    header = ["task", "method", "1σ", "2σ", "error %", "score %", "CPU ms", *["bias %", "pull rms"] * full]
    rows = []
    for each in sorted(scores, key=lambda each: list(TASKS).index(each.task)):
        cells = [""] * (len(header) - 2)
        if m := each.metrics:
            cells = [f"{m.coverage_1.value:.0%}", f"{m.coverage_2.value:.0%}", f"{100 * m.relative_error.value:.3g}"]
            cells += [_percent(m.score), "" if math.isnan(m.cpu_seconds.value) else f"{1e3 * m.cpu_seconds.value:.0f}"]
            cells += [_percent(m.bias), str(m.pull_rms)] * full
        rows.append([each.task, each.method if full else _short(each.method), *cells, _verdict(each)])
    return [*header, ""], rows


def remarks(scores: list[Score]) -> list[str]:
    return [
        textwrap.fill(printable(f"{each.method} {lapse} {each.task}: {why}"), 100, subsequent_indent="  ")
        for each in scores
        for lapse, why in (
            ("failed on", each.failure),
            ("declined", each.declined),
            ("had time-outs on", each.timed_out),
        )
        if why
    ]


def ranking_table(scores: list[Score]) -> Table:
    rows = [
        [rank, _short(method), *lapses, "" if math.isnan(score) else f"{100 * score:.3g}"]
        for rank, (method, *lapses, score) in enumerate(ranking(scores), 1)
    ]
    return ["rank", "method", "failed", "declined", "dishonest", "score %, geometric mean"], rows
