"""`o3val validate`."""

from functools import cache
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from o3val.cli.terminal import Force, Json, check_output, print_json, print_table, progress_bar, say


def validate(
    out: Annotated[Path, Option(metavar="DIR", help="For report.html, results.json and the PDFs.")] = Path(
        "o3val-report"
    ),
    seed: Annotated[int, Option(min=0, max=2**62, help="Of the fresh simulation.")] = 1,
    steps: Annotated[int, Option(min=200, help="Of the fresh simulation, for each of its two replicas.")] = 4000,
    ensembles: Annotated[Path | None, Option(metavar="DIR", help="Analyse A1.h5 … B2.h5 from here.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Reproduce the paper: simulate, reconstruct, and compare with the exact density."""
    from o3val.report.validation import draw_figures, write_report
    from o3val.validation import checks, summary
    from o3val.validation.study import Study, fresh_ensemble

    out.mkdir(parents=True, exist_ok=True)
    check_output(out / "report.html", "page", force)
    check_output(out / "results.json", "file of verdicts", force)
    for path in [] if (out / "results.json").exists() else out.glob("figure[0-9][0-9]_*.pdf"):
        check_output(path, "plot", force)
    study = Study(ensembles)
    images = cache(lambda: draw_figures(study, out))
    with progress_bar("simulating A1, and analysing the stored ensembles"):
        results = checks.all_checks(study, fresh_ensemble(steps=steps, seed=seed, meanwhile=images))
        write_report(study, results, images(), out)
    if as_json:
        print_json([each.row() for each in results])
    else:
        print_table(*summary.claim_table(results))
        print(f"\n{summary.LADDER_CAPTION}\n")
        print_table(*summary.ladder_table(study))
        print("", *summary.assumptions(), "", sep="\n")
    say(f"{summary.verdict(study, results)} Report: {out / 'report.html'}")
    if not all(each.passed for each in results):
        raise Exit(1)
