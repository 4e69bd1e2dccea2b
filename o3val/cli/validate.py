"""`o3val validate`."""

from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Option

import o3val
from o3val.cli.terminal import Json, print_json, print_table, progress_bar, say, stop
from o3val.errors import InputError

REFERENCE = "hlt-calibrated"


def validate(
    method: list[str] | None = None,
    out: Path = Path("o3val-report"),
    seed: Annotated[int | None, Option(min=0, max=2**62)] = None,
    steps: Annotated[int | None, Option(min=200)] = None,
    ensembles: Path | None = None,
    timeout: float | None = None,
    force: bool = False,
    as_json: Json = False,
) -> None:
    """Reproduce the paper, or put a method of your own through its test.

    Options:
      --method NAME     Test this method: file.py:function, module:function or a
                        built-in name. Repeat it to compare.
      --out DIR         For the report and results.json. Default: o3val-report.
      --seed N          Default: 1; with a method, a new one.
      --steps N         Of the fresh simulation's two replicas. Default: 4000.
      --ensembles DIR   Analyse A1.h5 … B2.h5 from here.
      --timeout X       CPU seconds of a method for one problem. Default: 60.
      --force           Replace a file even if it is not our own output.
      --json            Print a JSON list of rows, and nothing else.
    """
    from o3val.formats.ownership import check_output
    from o3val.validation.summary import verdict

    if (steps if method else timeout) is not None:
        raise InputError("--timeout needs --method, and --steps is for the simulation that it skips. Leave it out.")
    out.mkdir(parents=True, exist_ok=True)
    check_output(out / "report.html", "page", force)
    check_output(out / "results.json", "file of verdicts", force)
    if method:
        timeouts = dict.fromkeys(",".join(method).split(","), 60 if timeout is None else timeout)
        checks = _methods(timeouts, out, seed, ensembles, as_json)
    else:
        for path in [] if (out / "results.json").exists() else out.glob("figure[0-9][0-9]_*.pdf"):
            check_output(path, "plot", force)
        checks = _paper(out, 1 if seed is None else seed, ensembles, steps or 4000, as_json)
    if as_json:
        print_json([each.row() for each in checks])
    say(verdict(checks))
    stop(0 if all(each.passed for each in checks) else 1, f"Report: {out / 'report.html'}")


def _paper(out: Path, seed: int, ensembles: Path | None, steps: int, quiet: bool) -> list:
    from o3val.report.validation import draw_figures, write_report
    from o3val.validation import checks, summary
    from o3val.validation.study import Study, fresh_ensemble

    study = Study(ensembles)
    images = cache(lambda: draw_figures(study, out))
    with progress_bar("simulating A1, and analysing the stored ensembles"):
        results = checks.all_checks(study, fresh_ensemble(steps=steps, seed=seed, meanwhile=images))
        write_report(study, results, images(), out)
    if not quiet:
        print_table(*summary.claim_table(results))
        print("", *summary.LADDER_CAPTION, "", sep="\n")
        print_table(*summary.ladder_table(study))
        print("", *summary.ASSUMPTIONS, "", sep="\n")
    return results


def _methods(timeouts: dict[str, float], out: Path, seed: int | None, ensembles: Path | None, quiet: bool) -> list:
    """Each method with its time limit, and HLT beside them."""
    from o3val.report.trial import write_report
    from o3val.scoring.adapters import resolve
    from o3val.validation.summary import check_table

    verdicts = {}
    for name in timeouts:
        resolve(name)
    for name, timeout in (timeouts | {REFERENCE: 60} | timeouts).items():
        with progress_bar(name) as progress:
            verdicts[name] = o3val.validate(name, seed=seed, ensembles=ensembles, timeout=timeout, progress=progress)
        seed = verdicts[name].seed
    checks = [check for name in timeouts for check in verdicts[name].checks]
    write_report(list(verdicts.values()), checks, out)
    if not quiet:
        print_table(*check_table(checks))
        print("", *verdicts.values(), "", sep="\n")
    return checks
