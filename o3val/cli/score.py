"""`o3val score`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument

from o3val.cli.terminal import Json, print_json, print_table, progress_bar, say, stop
from o3val.errors import InputError


def score(
    methods: Annotated[list[str] | None, Argument()] = None,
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
      --suite NAME    classic (the default), hard, axes, all three as all, or box.
      --tasks NAMES   Only these, such as o3,r-ratio.
      --draws N       Data sets per task. Default: 20.
      --seed N        Another seed gives other data sets. Default: 0.
      --timeout X     CPU seconds of a method for one data set. Default: 10.
      --workers N     Processes. Default: one for each core.
      --export DIR    Write the tasks as files.
      --html PATH     Write a page with plots.
      --force         Replace a file even if it is not our own output of that kind.
      --json          Print a JSON list of rows, and nothing else.
    """
    from o3val.formats.ownership import check_output
    from o3val.scoring import adapters, exchange, harness, isolation
    from o3val.scoring.tasks import Plan

    if not methods and not export:
        raise InputError("name a method, as in `o3val score hlt` or `o3val score file.py:function`, or use --export.")
    asked, plans, runs = Plan.of(tasks.split(",") if tasks else None, suite, seed, draws), {}, {}
    check_output(html, "page", force)
    for method in methods or ():
        if Path(method, "tasks.json").exists():
            name = str(folder := Path(method))
            plans[name], runs[name] = exchange.read_plan(folder), harness.score_files(folder)
        else:
            adapters.resolve(method)
            plans[method], runs[method] = asked, harness.scores_in_turn(method, asked, timeout, workers)
    if export:
        exchange.export_tasks(export, asked, force)
        say(f"Wrote the tasks to {export}. Put NN.result.txt beside each NN.json, and run: o3val score {export}")
    scores = []
    try:
        for name, run in runs.items():
            with progress_bar(name) as progress, closing(run):
                for done, each in enumerate(run, 1):
                    scores.append(each)
                    progress(done, len(plans[name].tasks))
    except KeyboardInterrupt:
        stop(130, "Interrupted. This is what was scored.")
    finally:
        _report(scores, plans, html, as_json)
    for each in scores:
        if str(each.failure).startswith(isolation.NOT_LOADED):
            stop(1, f"Error: {each.method} {each.failure}. Check its name and its imports.")


def _report(scores: list, plans: dict, html: Path | None, as_json: bool) -> None:
    from o3val.report import scores as report

    if as_json:
        print_json(report.rows(scores, plans))
    elif scores:
        print_table(*report.task_table(scores))
        print("", *report.remarks(scores), sep="\n")
        print_table(*report.ranking_table(scores))
    if html and scores:
        from o3val.report.score_page import write_page

        write_page(scores, html)
