"""`o3val score`."""

import sys
import textwrap
from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from o3val.cli.terminal import Force, Json, check_output, print_json, print_table, progress_bar, say
from o3val.errors import InputError

if TYPE_CHECKING:
    from o3val.scoring.metrics import Score


def score(
    methods: Annotated[
        list[str] | None,
        Argument(help="file.py:function, module:function, a folder of results, or a built-in name such as bayes."),
    ] = None,
    suite: Annotated[str | None, Option(help="classic (the default), hard, axes, all three as all, or box.")] = None,
    tasks: Annotated[str | None, Option(metavar="NAMES", help="Only these, such as o3,r-ratio.")] = None,
    draws: Annotated[int, Option(help="Data sets per task.")] = 20,
    seed: Annotated[int, Option(help="Another seed gives other data sets.")] = 0,
    timeout: Annotated[float, Option(help="CPU seconds that a method may take for one data set.")] = 10.0,
    workers: Annotated[int | None, Option(help="Processes. Default: one for each core.")] = None,
    export: Annotated[Path | None, Option(metavar="DIR", help="Write the tasks as files.")] = None,
    html: Annotated[Path | None, Option(metavar="FILE", help="Write a page with plots.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Score reconstruction methods on tasks with known answers."""
    from o3val.scoring import exchange, harness
    from o3val.scoring.adapters import resolve
    from o3val.scoring.isolation import NOT_LOADED
    from o3val.scoring.tasks import choose_tasks

    methods = list(dict.fromkeys(methods or []))
    if not methods and not export:
        raise InputError("name a method, as in `o3val score hlt` or `o3val score file.py:function`, or use --export.")
    names = choose_tasks(tasks.split(",") if tasks else None, suite, seed=seed, draws=draws)
    check_output(html, "page", force)
    folders = {method: exchange.read_index(Path(method)) for method in methods if Path(method, "tasks.json").exists()}
    for method in set(methods) - set(folders):
        resolve(method)
    if export:
        exchange.export_tasks(export, names, seed=seed, draws=draws, force=force)
        say(f"Wrote the tasks to {export}. Put NN.result.txt beside each NN.json, and run: o3val score {export}")
    scores, request = [], {"seed": seed, "draws": draws}
    try:
        for method in methods:
            own = harness.scores_in_turn(method, names, timeout=timeout, workers=workers, **request)
            with progress_bar(method) as progress, closing(own):
                for done, each in enumerate(harness.score_files(Path(method)) if method in folders else own, 1):
                    scores.append(each)
                    progress(done, len(folders[method]["tasks"] if method in folders else names))
    except KeyboardInterrupt:
        say("Interrupted. This is what was scored.")
        raise Exit(130) from None
    finally:
        requests = {str(Path(name)): {key: index[key] for key in request} for name, index in folders.items()}
        _report(scores, defaultdict(request.copy, requests), html, as_json)
    if broken := next((each for each in scores if (each.failure or "").startswith(NOT_LOADED)), None):
        say(f"Error: {broken.method} {broken.failure}. Check its name and its imports.")
        raise Exit(1)


def _report(scores: list["Score"], requests: dict[str, dict[str, int]], html: Path | None, as_json: bool) -> None:
    import platform

    from o3val.report import scores as report
    from o3val.scoring.ranking import ranking
    from o3val.scoring.tasks import VERSION

    if as_json:
        ranks = {each.method: rank for rank, each in enumerate(ranking(scores), 1)}
        context = {"task_version": VERSION, "machine": platform.platform()}
        print_json([each.row() | {"rank": ranks[each.method]} | context | requests[each.method] for each in scores])
    elif scores:
        print_table(*report.task_table(scores))
        print()
        for line in report.remarks(scores):
            for part in textwrap.wrap(line, 100, subsequent_indent="  "):
                say(part, sys.stdout)
        print_table(*report.ranking_table(scores))
    if html and scores:
        report.write_page(scores, html)
