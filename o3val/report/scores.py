"""The tables and the page of `o3val score`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from o3val.scoring.harness import ranking
from o3val.scoring.metrics import Score
from o3val.scoring.tasks import TASKS, VERSION
from o3val.statistics import Estimate
from o3val.types import Table


def task_table(scores: Sequence[Score]) -> Table:
    header = ["task", "method", "within 1σ", "within 2σ", "pull rms", "bias %", "error %", "score %", "CPU ms", ""]
    rows = []
    for each in sorted(scores, key=lambda each: list(TASKS).index(each.task)):
        cells: list[Any] = [""] * 7 + ["FAILED"]
        if each.metrics:
            scaled = zip(vars(each.metrics).values(), [1, 1, 1, 100, 100, 100, 1000], strict=True)
            cells = [*("" if math.isnan(x.value) else Estimate(k * x.value, k * x.error) for x, k in scaled), ""]
        rows.append([each.task, each.method, *cells])
    return header, rows


def failures(scores: Sequence[Score]) -> list[str]:
    return [f"{each.method} failed on {each.task}: {each.failure}" for each in scores if each.failure]


def ranking_table(scores: Sequence[Score]) -> Table:
    rows = [
        [rank, method, "" if math.isnan(mean) else f"{100 * mean:.2f}", failed]
        for rank, (method, mean, failed) in enumerate(ranking(scores), 1)
    ]
    return ["rank", "method", "mean score %", "failed tasks"], rows


def write_page(scores: Sequence[Score], path: Path) -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    from o3val.report import page

    tasks, methods = (list(dict.fromkeys(getattr(each, name) for each in scores)) for name in ("task", "method"))
    summary, panels = page.new_figure(3, height=2 + 0.45 * len(tasks), sharey=True)
    histogram, axes = page.new_figure(width=7)
    handles = []
    for style, method in enumerate(methods):
        own = [each for each in scores if each.method == method and each.metrics]
        y = [tasks.index(each.task) + 0.6 * ((style + 0.5) / len(methods) - 0.5) for each in own]
        for panel, name in zip(panels, ("score", "coverage_1", "coverage_2"), strict=True):
            values = [getattr(each.metrics, name) for each in own]
            page.points(panel, [100 * v.value for v in values], y, None, style, xerr=[100 * v.error for v in values])
        pulls = np.clip(np.concatenate([[], *(np.ravel(each.pulls) for each in own if each.pulls is not None)]), -5, 5)
        counts, edges = np.histogram(pulls, np.linspace(-5.25, 5.25, 22))
        colour = page.COLOURS[style % len(page.COLOURS)]
        handles.append(axes.stairs(counts / max(1, pulls.size) / 0.5, edges, color=colour, lw=1.5))
    panels[0].set(xlabel="score in % (lower is better)", yticks=range(len(tasks)), yticklabels=tasks)
    panels[0].set(ylim=(len(tasks) - 0.5, -0.5), xscale="log" if any(each.metrics for each in scores) else "linear")
    panels[0].xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    for panel, sigmas in zip(panels[1:], (1, 2), strict=True):
        panel.axvline(100 * math.erf(sigmas / 2**0.5), color="0.4", ls="--", lw=1)
        panel.set(xlabel=f"% within {sigmas}σ")
    x = np.linspace(-5, 5, 200)
    axes.plot(x, np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi), "--", color="0.4", lw=1)
    axes.set(xlabel="(value - truth) / error", ylabel="density")
    for figure in summary, histogram:
        legend = figure.legend(handles, [f" {name}" for name in methods], loc="outside upper center", ncols=4)
        for label in legend.get_texts():
            label.set_parse_math(False)
    intro = (
        f"Tasks of version {VERSION}. The score is the continuous ranked probability score, relative to the size of "
        "the true values: lower is better, and neither tiny nor huge error bars help."
    )
    parts = [
        page.text(intro),
        page.table(*ranking_table(scores)),
        page.image(summary, "Score and coverage by task. The dashed lines mark the coverage of an honest error bar."),
        page.image(histogram, "Pulls over all tasks, against the standard normal. The outer bins hold all beyond ±5."),
        page.text("Results", "h2"),
        page.table(*task_table(scores)),
        *map(page.text, failures(scores)),
        page.text("Tasks", "h2"),
        page.table(["task", "content"], ([name, TASKS[name].description] for name in tasks)),
    ]
    page.write_html(path, "o3val: scores of reconstruction methods", parts)
