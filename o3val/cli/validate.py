"""`o3val validate`."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from o3val.cli.terminal import Force, Json, check_output, print_json, print_table, progress_bar, say
from o3val.errors import InputError

if TYPE_CHECKING:
    from o3val.check import Check

REPORT, REFERENCE = Path("o3val-report"), "hlt-calibrated"


def validate(
    method: Annotated[
        list[str] | None,
        Option(help="Test this method: file.py:function, module:function or a built-in name. Repeat it to compare."),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="For report.html, results.json and the PDFs.")] = REPORT,
    seed: Annotated[int | None, Option(min=0, max=2**62, help="Default: 1; with --method, a new one.")] = None,
    steps: Annotated[int | None, Option(min=200, help="Of the fresh simulation's two replicas. Default: 4000.")] = None,
    ensembles: Annotated[Path | None, Option(metavar="DIR", help="Analyse A1.h5 … B2.h5 from here.")] = None,
    timeout: Annotated[float | None, Option(help="CPU seconds of a method for one problem. Default: 60.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Reproduce the paper, or put a method of your own through its test."""
    from o3val.validation.summary import verdict

    if (steps if method else timeout) is not None:
        raise InputError("--timeout needs --method, and --steps is for the simulation that it skips. Leave it out.")
    out.mkdir(parents=True, exist_ok=True)
    check_output(out / "report.html", "page", force)
    check_output(out / "results.json", "file of verdicts", force)
    if method:
        names = [name for each in method for name in each.split(",")]
        checks = _methods(names, out, seed, ensembles, 60 if timeout is None else timeout, as_json)
    else:
        for path in [] if (out / "results.json").exists() else out.glob("figure[0-9][0-9]_*.pdf"):
            check_output(path, "plot", force)
        checks = _paper(out, 1 if seed is None else seed, ensembles, steps or 4000, as_json)
    if as_json:
        print_json([each.row() for each in checks])
    say(verdict(checks))
    say(f"Report: {out / 'report.html'}")
    raise Exit(0 if all(each.passed for each in checks) else 1)


def _paper(out: Path, seed: int, ensembles: Path | None, steps: int, quiet: bool) -> list["Check"]:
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
        print("", *summary.assumptions(), "", sep="\n")
    return results


def _methods(
    names: list[str], out: Path, seed: int | None, ensembles: Path | None, timeout: float, quiet: bool
) -> list["Check"]:
    from o3val.report.trial import write_report
    from o3val.scoring.adapters import resolve
    from o3val.validation import summary, trial

    verdicts = {}
    for name in names:
        resolve(name)
    for name in dict.fromkeys([*names, REFERENCE]):
        with progress_bar(name) as progress:
            limit = timeout if name in names else 60
            verdicts[name] = trial.validate(name, seed=seed, ensembles=ensembles, timeout=limit, progress=progress)
        seed = verdicts[name].seed
    checks = [check for name in dict.fromkeys(names) for check in verdicts[name].checks]
    write_report(list(verdicts.values()), checks, out)
    if not quiet:
        print_table(*summary.check_table(checks))
        print("", *verdicts.values(), "", sep="\n")
    return checks
