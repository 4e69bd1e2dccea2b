"""`o3val validate`."""

import os
import sys
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from o3val.cli.terminal import Json, named, print_json, print_table, progress_bar, say, stop
from o3val.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Sequence

    from o3val.check import Check
    from o3val.report.folder import ReportFolder
    from o3val.validation.paper.study import Study

REFERENCE = "hlt-calibrated"
TIMEOUT, STEPS = 60.0, 4000


def validate(
    method: list[str] | None = None,
    name: list[str] | None = None,
    consecutive: bool = False,
    export: Path | None = None,
    out: Path = Path("o3val-report"),
    seed: Annotated[int | None, Option(min=0, max=2**62)] = None,
    steps: Annotated[int | None, Option(min=200)] = None,
    ensembles: Path | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    force: bool = False,
    as_json: Json = False,
) -> None:
    """Reproduce the paper, or put a method of your own through its test.

    To test a method:
      --method SPEC     file.py:function, module:function, a built-in name, or a
                        folder from --export with the answers. Repeat it to compare.
      --name TEXT       What the report and its figures call that method. Repeat it
                        in the same order.
      --consecutive     Give every time slice. By default they are thinned.
      --export DIR      Write the problems as files, for a method in any language.
      --timeout X       CPU seconds of a method for one problem. Default: 60.
      --workers N       Processes. Default: one for each core. With 0, the method
                        runs in this one, without a time limit, as a debugger needs.

    Other options:
      --out DIR         For the report and results.json. Default: o3val-report.
      --seed N          Default: 1; with a method or an export, a new one.
      --steps N         Of each of the two fresh replicas of A1. Default: 4000.
      --ensembles DIR   Analyse A1.h5 … B2.h5 from here.
    """
    from o3val.check import tally
    from o3val.report import trial, validation
    from o3val.report.folder import ReportFolder
    from o3val.validation.paper.study import Study

    if export and method:
        raise InputError("--export writes the problems, and --method judges the answers. Run one after the other.")
    if steps is not None and (method or export):
        raise InputError("--steps is for the simulation, which a method's test skips. Leave it out.")
    if not method and (name or timeout is not None or workers is not None or (consecutive and not export)):
        raise InputError("--name, --timeout, --workers and --consecutive need --method. Add it, or leave them out.")
    study = Study(ensembles)
    if export:
        return _export(export, seed, study, consecutive=consecutive, force=force)
    if method:
        methods = named(_split_methods(method), name)
        folder = ReportFolder(out, trial.FIGURES.values(), command="validate", force=force)
        options = {"seed": seed, "consecutive": consecutive, "study": study}
        checks = _methods(methods, TIMEOUT if timeout is None else timeout, workers, options, folder, quiet=as_json)
    else:
        folder = ReportFolder(out, validation.figure_names(), command="validate", force=force)
        checks = _paper(folder, 1 if seed is None else seed, study, steps or STEPS, quiet=as_json)
    if as_json:
        print_json([each.row() for each in checks])
    say(tally(checks))
    stop(0 if all(each.passed for each in checks) else 1, f"Report: {folder.page}")


def _export(directory: Path, seed: int | None, study: "Study", *, consecutive: bool, force: bool) -> None:
    from o3val.runner import exchange
    from o3val.validation.method.export import export_questions
    from o3val.validation.method.questions import Questions

    seed = exchange.unfinished_seed(directory) if seed is None else seed
    questions = Questions(study, seed, consecutive=consecutive)
    with progress_bar("exporting") as progress:
        count = export_questions(questions, directory, force=force, progress=progress)
    say(f"Wrote {count} problems to {directory}, with seed {questions.seed}.")
    say(f"{exchange.HOW_TO_ANSWER}, and run: o3val validate --method {directory}")


def _paper(folder: "ReportFolder", seed: int, study: "Study", steps: int, *, quiet: bool) -> "Sequence[Check]":
    from o3val.report import paper_tables
    from o3val.report.validation import reproduce

    with progress_bar("simulating and analysing") as progress:
        results = reproduce(study, folder, steps=steps, seed=seed, progress=progress)
    if not quiet:
        print_table(*paper_tables.claim_table(results))
        print("", *paper_tables.CAPTION, "", sep="\n")
        print_table(*paper_tables.analysis_table(study))
        print("", *paper_tables.ASSUMPTIONS, "", sep="\n")
        print_table(*paper_tables.sector_table(study))
        print()
    return results


def _split_methods(given: list[str]) -> list[str]:
    """Split lists such as hlt,bayes, but no path that holds a comma. An unknown method is refused."""
    from o3val.runner.adapters import resolve
    from o3val.runner.exchange import exported_folder

    names = []
    for text in given:
        file, _, function = text.rpartition(":")
        is_a_path = os.path.isdir(text) or (os.path.isfile(file) and function.isidentifier())
        names += [text] if is_a_path else text.split(",")
    for name in names:
        if not exported_folder(name):
            resolve(name)
    return list(dict.fromkeys(names))


def _methods(
    methods: dict[str, str],
    timeout: float,
    workers: int | None,
    options: dict[str, Any],
    folder: "ReportFolder",
    *,
    quiet: bool,
) -> "Sequence[Check]":
    """Test each method, and HLT beside them, all on the same problems."""
    from o3val.check import requirement_table
    from o3val.report.trial import slices_used, write_report
    from o3val.runner.exchange import exported_folder
    from o3val.runner.sources import Folder, source_of
    from o3val.validation.method.validate import validate_source

    shown = methods if REFERENCE in (*methods, *methods.values()) else methods | {REFERENCE: REFERENCE}
    found = {}
    for name in sorted(shown, key=lambda name: not exported_folder(shown[name])):  # an export settles the problems
        directory = exported_folder(shown[name])
        limit = timeout if name in methods else TIMEOUT
        source = Folder(directory) if directory else source_of(shown[name], limit, workers, propagate=False)
        with progress_bar(name, drawn=workers != 0) as progress, closing(source), redirect_stdout(sys.stderr):
            found[name] = validate_source(source, name, progress=progress, **options)
        options = options | {"seed": found[name].seed, "consecutive": found[name].consecutive}
    verdicts = [found[name] for name in shown]
    if len({each.consecutive for each in verdicts}) > 1:
        raise InputError("these exports have different time slices. Judge them one at a time.")
    checks = [check for name in methods for check in found[name].checks]
    write_report(verdicts, checks, folder)
    if not quiet:
        for verdict in verdicts:
            if verdict.method in methods:
                print(verdict, end="\n\n")
                print_table(*requirement_table(verdict.checks, subject=verdict.method))
            else:
                print(f"For comparison, {verdict.heading}", *verdict.findings, sep="\n  ")
            print()
        print(f"{slices_used(verdicts[0])}.")
    return checks
