"""The tables and the page of `o3val score`."""

import math
import platform
import textwrap
from collections.abc import Sequence
from pathlib import Path

from o3val.errors import printable
from o3val.scoring.metrics import HONEST, Score
from o3val.scoring.ranking import paired_difference, ranking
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


def rows(scores: Sequence[Score], plans: dict[str, Plan]) -> list[Row]:
    ranks = {each.method: rank for rank, each in enumerate(ranking(scores), 1)}
    context = {"task_version": VERSION, "machine": platform.platform()}
    return [
        each.row() | {"rank": ranks[each.method]} | context | {"seed": plan.seed, "draws": plan.draws}
        for each in scores
        for plan in [plans[each.method]]
    ]


def task_table(scores: Sequence[Score], *, full: bool = False) -> Table:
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


def remarks(scores: Sequence[Score]) -> list[str]:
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


def ranking_table(scores: Sequence[Score]) -> Table:
    rows = [
        [rank, _short(method), *lapses, "" if math.isnan(score) else f"{100 * score:.3g}"]
        for rank, (method, *lapses, score) in enumerate(ranking(scores), 1)
    ]
    return ["rank", "method", "failed", "declined", "dishonest", "score %, geometric mean"], rows


def difference_table(scores: Sequence[Score], tasks: Sequence[str]) -> Table:
    """Each method against the first in rank."""
    best, *others = (each.method for each in ranking(scores))
    found = {(each.task, each.method): each for each in scores}

    def cell(task: str, method: str) -> str:
        difference = paired_difference(*(found.get((task, name), Score(task, name)) for name in (method, best)))
        return f"{100 * difference.value:+.0f} ± {100 * difference.error:.0f}" if difference else ""

    return ["task", *others], [[task, *(cell(task, method) for method in others)] for task in tasks]


def _figure(scores: Sequence[Score], tasks: list[str], methods: list[str]) -> str:
    from o3val.report import page

    figure, panels = page.new_figure(3, height=1.6 + 0.36 * len(tasks), sharey=True)
    for style, method in enumerate(methods):
        own = [each.row() for each in scores if each.method == method and each.metrics]
        y = [tasks.index(row["task"]) + 0.6 * ((style + 0.5) / len(methods) - 0.5) for row in own]
        for axes, name in zip(panels, ("score", "coverage", "coverage_2sigma"), strict=True):
            x, error = ([100 * row[key] for row in own] for key in (name, f"{name}_error"))
            page.points(axes, x, y, None, style, xerr=error, label=f" {method}")
    panels[0].set(
        xlabel="score in % (lower is better)", xscale="log" if any(each.metrics for each in scores) else "linear"
    )
    panels[0].set(ylim=(len(tasks) - 0.5, -0.5), yticks=range(len(tasks)), yticklabels=tasks)
    for axes, sigmas in zip(panels[1:], (1, 2), strict=True):
        axes.axvline(100 * math.erf(sigmas / 2**0.5), color="0.4", ls="--", lw=1)
        axes.set(xlabel=f"% within {sigmas}σ")
    page.names_above(figure, panels[0])
    return page.image(figure, "Score and coverage by task. The dashed lines mark the coverage of an honest error bar.")


def write_page(scores: Sequence[Score], path: Path) -> None:
    from o3val.report import page

    tasks, methods = list(dict.fromkeys(each.task for each in scores)), [each.method for each in ranking(scores)]
    intro = (
        f"Tasks of version {VERSION}. The score is the continuous ranked probability score, relative to the size of "
        "the true values: lower is better, and neither tiny nor huge error bars help. A method is dishonest on a task "
        f"if significantly less than {HONEST:.0%} of its results lie within 2σ. Fewer lapses rank first."
    )
    differences = [
        page.text("Paired differences", "h2"),
        page.text(f"By how many percent each score exceeds that of {methods[0]}, on the same draws."),
        page.table(*difference_table(scores, tasks)),
    ]
    parts = [
        page.text(intro),
        page.table(*ranking_table(scores)),
        _figure(scores, tasks, methods),
        *(differences if len(methods) > 1 else []),
        page.text("Results", "h2"),
        page.table(*task_table(scores, full=True)),
        *map(page.text, remarks(scores)),
        page.text("Tasks", "h2"),
        page.table(["task", "content"], ([name, TASKS[name].description] for name in tasks)),
    ]
    page.write_html(path, "o3val: scores of reconstruction methods", parts)
