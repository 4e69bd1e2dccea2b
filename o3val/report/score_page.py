"""The page of `o3val score --html`, and its figure as PDF."""

import math
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from o3val.plots.drawing import names_above, new_figure, points
from o3val.report.folder import image, write_html
from o3val.report.plotting import save
from o3val.report.scores import paired_difference, ranking, ranking_table, remarks, task_table
from o3val.runner.exchange import VERSION
from o3val.scoring.metrics import HONEST, Score
from o3val.scoring.tasks import TASKS, Plan
from o3val.types import Table

CAPTION = "Score and coverage by task. The dashed lines mark the coverage of correct errors."


def _differences(scores: list[Score], tasks: list[str], best: str, *others: str) -> Table:
    """Compare each method with the first in rank."""
    found = {(each.task, each.method): each for each in scores}

    def cell(task: str, method: str) -> str:
        difference = paired_difference(*(found.get((task, name), Score(task, name)) for name in (method, best)))
        return f"{100 * difference.value:+.0f} ± {100 * difference.error:.0f}" if difference else ""

    return ["task", *others], [[task, *(cell(task, method) for method in others)] for task in tasks]


def _figure(scores: list[Score], tasks: list[str], methods: list[str]) -> Figure:
    figure, panels = new_figure(3, height=1.6 + 0.36 * len(tasks), sharey=True)
    first = panels[0]
    rows = [each.row() for each in scores if each.metrics]
    for style, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        y = [tasks.index(row["task"]) + 0.6 * ((style + 0.5) / len(methods) - 0.5) for row in own]
        for axes, name in zip(panels, ("score", "coverage", "coverage_2sigma"), strict=True):
            x, error = ([100 * row[key] for row in own] for key in (name, f"{name}_error"))
            points(axes, x, y, None, style, xerr=error, label=f" {method}")
    first.set(xlabel="score in % (lower is better)", xscale="log" if rows else "linear")
    if rows:
        first.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    first.set(ylim=(len(tasks) - 0.5, -0.5), yticks=range(len(tasks)), yticklabels=tasks)
    for sigmas in 1, 2:
        panels[sigmas].axvline(100 * math.erf(sigmas / 2**0.5), color="0.4", ls="--", label="correct coverage")
        panels[sigmas].set(xlabel=f"% within {sigmas}σ")
    names_above(figure)
    return figure


def write_page(scores: list[Score], plans: dict[str, Plan], path: Path, *, force: bool) -> None:
    tasks = list(dict.fromkeys(each.task for each in scores))
    methods = [each.method for each in ranking(scores)]
    figure = _figure(scores, tasks, methods)
    save(figure, path.with_suffix(".pdf"), force=force)
    write_html(
        path,
        "scores.html",
        kind="page of score",
        force=force,
        version=VERSION,
        honest=f"{HONEST:.0%}",
        methods=methods,
        ranking=ranking_table(scores),
        image=image(figure, CAPTION),
        differences=_differences(scores, tasks, *methods),
        results=task_table(scores, full=True),
        remarks=remarks(scores, plans),
        tasks=[(name, TASKS[name].description) for name in tasks],
    )
