"""`o3val score`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from o3val.cli.terminal import Json, check_output, print_json, print_table, progress_bar, say
from o3val.errors import InputError


def score(
    methods: Annotated[
        list[str] | None,
        Argument(help="file.py:function, module:function, a folder of results, hlt, hlt-plain, hlt-calibrated, tsvd."),
    ] = None,
    tasks: Annotated[str | None, Option(metavar="NAMES", help="Such as o3,close-poles. Default: all.")] = None,
    draws: Annotated[int, Option(help="Data sets per task.")] = 20,
    seed: Annotated[int, Option(help="Another seed gives other data sets.")] = 0,
    timeout: Annotated[float, Option(help="Seconds that a method may take for one data set.")] = 10.0,
    export: Annotated[Path | None, Option(metavar="DIR", help="Write the tasks as files.")] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Write a page with plots.")] = None,
    as_json: Json = False,
) -> None:
    """Score reconstruction methods on tasks with known answers."""
    import platform

    from o3val.report import scores as report
    from o3val.scoring import exchange, harness
    from o3val.scoring.adapters import check_name
    from o3val.scoring.isolation import NOT_LOADED
    from o3val.scoring.tasks import TASKS, VERSION

    names, methods = tasks.split(",") if tasks else list(TASKS), list(dict.fromkeys(methods or []))
    if not methods and not export:
        raise InputError("name a method, as in `o3val score hlt` or `o3val score file.py:function`, or use --export.")
    check_output(html, (".html", ".htm"))
    folders = {method: exchange.read_index(Path(method)) for method in methods if Path(method, "tasks.json").exists()}
    for method in set(methods) - set(folders):
        check_name(method)
    if export:
        exchange.export_tasks(export, names, seed=seed, draws=draws)
        say(f"Wrote the tasks to {export}. Put NN.result.txt beside each NN.json, and run: o3val score {export}")
    scores = []
    for method in methods:
        with progress_bar(method) as progress:
            options = {"tasks": names, "draws": draws, "seed": seed, "timeout": timeout, "progress": progress}
            scores += harness.score_files(Path(method)) if method in folders else harness.score(method, **options)  # type: ignore[arg-type]
    if html and scores:
        report.write_page(scores, html)
    if as_json:
        context = {"task_version": VERSION, "seed": seed, "draws": draws, "machine": platform.platform()}
        overrides = {name: {key: index[key] for key in ("seed", "draws")} for name, index in folders.items()}
        print_json([each.row() | context | overrides.get(each.method, {}) for each in scores])
    elif scores:
        print_table(*report.task_table(scores))
        print()
        for line in report.failures(scores):
            say(line, sys.stdout)
        print_table(*report.ranking_table(scores))
    if broken := next((each for each in scores if (each.failure or "").startswith(NOT_LOADED)), None):
        say(f"Error: {broken.method} {broken.failure}. Check its name and its imports.")
        raise Exit(1)
