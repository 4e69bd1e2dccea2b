"""`o3val score`."""

import sys
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Annotated

from typer import Argument

from o3val.cli.terminal import Json, named, print_json, print_table, progress_bar, say, stop
from o3val.errors import InputError


def score(
    methods: Annotated[list[str] | None, Argument()] = None,
    name: list[str] | None = None,
    suite: str | None = None,
    tasks: str | None = None,
    draws: int = 20,
    seed: int = 0,
    timeout: float = 10.0,
    workers: int | None = None,
    export: Path | None = None,
    html: Path | None = None,
    force: bool = False,
    as_json: Json = False,
) -> None:
    """Score reconstruction methods on tasks with known answers.

    A method is file.py:function, module:function, a folder of results, or a
    built-in name such as bayes.

    Options:
      --name TEXT     What tables and figures call a method. Repeat it in their order.
      --suite NAME    classic (the default), hard, axes, those three as all, box,
                      or wild, which hunts for confident wrong numbers.
      --tasks NAMES   Only these, such as o3,r-ratio.
      --draws N       Data sets per task. Default: 20.
      --seed N        Another seed gives other data sets. Default: 0.
      --timeout X     CPU seconds of a method for one data set. Default: 10.
      --workers N     Processes. Default: one for each core. With 0, the method
                      runs in this one, without a time limit, as a debugger needs.
      --export DIR    Write the tasks as files.
      --html PATH     Write a page with a figure, and that figure beside it as PDF.
    """
    from o3val.formats.stored.ownership import check_output
    from o3val.runner import exchange, sources
    from o3val.runner.problem import Unloadable
    from o3val.scoring import harness
    from o3val.scoring.tasks import Plan, export_tasks, read_plan

    if not methods and not export:
        raise InputError("name a method, as in `o3val score hlt` or `o3val score file.py:function`, or use --export.")
    asked = Plan.of(tasks.split(",") if tasks else None, suite, seed, draws)
    check_output(html, "page of score", force)
    check_output(html and html.with_suffix(".pdf"), "plot", force)
    plans, runs = {}, {}
    given = dict.fromkeys(str(exchange.exported_folder(method) or method) for method in methods or ())
    for label, method in named(list(given), name).items():
        folder = exchange.exported_folder(method)
        plans[label] = read_plan(folder) if folder else asked
        source = sources.Folder(folder) if folder else sources.source_of(method, timeout, workers, propagate=False)
        runs[label] = harness.scores_in_turn(source, label, plans[label])
    if export:
        export_tasks(export, asked, force=force)
        say(f"Wrote the tasks to {export}. {exchange.HOW_TO_ANSWER}, and run: o3val score {export}")
    scores = []
    try:
        for label, run in runs.items():
            with progress_bar(label, drawn=workers != 0) as progress, closing(run), redirect_stdout(sys.stderr):
                for done, each in enumerate(run, 1):
                    scores.append(each)
                    progress(done, len(plans[label].tasks))
    except KeyboardInterrupt:
        stop(130, "Interrupted. This is what was scored.")
    finally:
        _report(scores, plans, html, as_json=as_json, force=force)
    for each in scores:
        if each.failure and each.failure.startswith(Unloadable.WORDS):
            stop(1, f"Error: {each.method} {each.failure.splitlines()[0]}. Check its name and its imports.")


def _report(scores: list, plans: dict, html: Path | None, *, as_json: bool, force: bool) -> None:
    from o3val.report import scores as report

    if as_json:
        print_json(report.rows(scores, plans))
    elif scores:
        print_table(*report.task_table(scores))
        print("", *report.remarks(scores, plans), "", sep="\n")
        print_table(*report.ranking_table(scores))
    if html and scores:
        from o3val.report.score_page import write_page

        write_page(scores, plans, html, force=force)
