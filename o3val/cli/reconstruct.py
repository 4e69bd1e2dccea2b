"""`o3val reconstruct`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from o3val import __version__
from o3val.cli.inputs import Input, number_or_word, warnings_held
from o3val.cli.terminal import (
    LIST,
    NOTES,
    Force,
    Json,
    check_output,
    parse_list,
    print_json,
    print_table,
    progress_bar,
    say,
)
from o3val.errors import InputError

MOST_TARGETS = 20_000
_what = partial(Option, rich_help_panel="What to reconstruct")
_hlt = partial(Option, rich_help_panel="For hlt")
_other = partial(Option, rich_help_panel="For bounds and bayes")


def reconstruct(
    given: Input,
    energy: Annotated[str, _what(metavar="LIST", help=f"In lattice units: {LIST}.")],
    width: Annotated[str, _what(metavar="LIST", help="Every width is taken with every energy.")],
    kernel: Annotated[str, _what(help="g, c0, c1, c2, g-half, sinc or step; or several, as g,c1.")] = "g",
    e0: Annotated[str, _what(metavar="E|auto", help="The density vanishes below this energy.")] = "0",
    method: Annotated[str, _what(help="hlt, bounds or bayes; or several, as hlt,bayes.")] = "hlt",
    lam: Annotated[str | None, _hlt("--lambda", metavar="X|star|calibrated", help="Default: star.")] = None,
    errors: Annotated[str | None, _hlt(help="honest (the default), or plain for the paper's recipe.")] = None,
    constraint: Annotated[str | None, _hlt(help="none (the default), area or peak.")] = None,
    alpha: Annotated[float | None, _hlt(help="Weight the kernel's mismatch with exp(alpha ω).")] = None,
    norm: Annotated[float | None, _hlt(help="Divide B by its square. Default: 1 for data of order one.")] = None,
    solver: Annotated[str | None, _hlt(help="auto (the default), double or arb.")] = None,
    refit: Annotated[bool, _hlt("--refit", help="Solve for g again on every bootstrap sample.")] = False,
    scale_error: Annotated[float, _hlt(help="Relative error of the energy scale. Implies --refit.")] = 0.0,
    scan: Annotated[bool, _hlt("--scan", help="Print each result over a range of λ.")] = False,
    level: Annotated[float | None, _other(help="The probability that all bounds hold. Default: 0.95.")] = None,
    emax: Annotated[float | None, _other(help="End the kernel here, if its tail leaves no finite bound.")] = None,
    partner_sign: Annotated[str | None, _other(metavar="+|-", help="Default: whichever the data allow.")] = None,
    seed: Annotated[int | None, Option(min=0, help="Of hlt's bootstrap, and of bayes. Default: 0.")] = None,
    out: Annotated[Path | None, Option(help="Save to .json, .csv or .h5, with every setting.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the results: .png, .pdf or .svg.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Reconstruct smeared spectral densities from a correlator."""
    import numpy as np

    from o3val.data.prepared import prepare
    from o3val.formats.ownership import refuse_to_replace
    from o3val.formats.read import expand, read_correlator
    from o3val.formats.results import SUFFIXES
    from o3val.kernels import Targets
    from o3val.methods.reconstruction import method_names, run_all, share_options

    energies, widths, kernels = parse_list(energy, "--energy"), parse_list(width, "--width"), kernel.split(",")
    if len(energies) * len(widths) * len(kernels) > (most := MOST_TARGETS // (5 if out else 1)):
        raise InputError(f"that is more than {most} results. Ask for fewer energies or widths at once.")
    targets = Targets.broadcast(energies, np.array(widths)[:, None], np.array(kernels, object)[:, None, None])
    methods = method_names(method)
    options = {"lam": number_or_word(lam, float), "errors": errors, "constraint": constraint, "alpha": alpha}
    options |= {"norm": norm, "solver": solver, "level": level, "emax": emax, "partner_sign": partner_sign}
    if "hlt" not in methods:
        options |= {"refit": refit or None, "scale_error": scale_error or None, "scan": scan or None}
    elif scan and len(methods) > 1:
        raise InputError("--scan prints hlt alone. Leave out the other methods.")
    shares = share_options(methods, options | {"seed": seed if "bayes" in methods or "hlt" not in methods else None})
    inputs = *expand(given.file), given.covariance
    check_output(out, SUFFIXES, *inputs)
    check_output(plot, (".png", ".pdf", ".svg"), *inputs)
    if out and not force:
        refuse_to_replace(out, "result")

    with warnings_held():
        prepared = prepare(read_correlator(given.file, **given.reading), e0=number_or_word(e0, float), **given.axis)
        say(prepared.reading)
    results = run_all(prepared, targets, shares)
    if refit or scale_error:
        with progress_bar("bootstrap") as progress:
            results["hlt"] = results["hlt"].refit(scale_error=scale_error, seed=seed or 0, progress=progress)
    if out:
        _save(results, given, seed or 0, out)
    if plot:
        from o3val.report.reconstruction import plot_results

        plot_results(results, given.title, plot)
    _print(results, scan, as_json)


def _save(results: dict[str, Any], given: Input, seed: int, out: Path) -> None:
    """The first method's arrays have plain names, and the others' have the method's in front."""
    from o3val.formats.results import write_results

    settings = {"file": " ".join(map(str, given.file))} | {f"input_{name}": v for name, v in given.reading.items()}
    rows, arrays = [], dict[str, Any]()
    for i, (name, result) in enumerate(results.items()):
        settings |= result.settings
        rows += result.rows()
        found = {} if out.suffix.lower() == ".csv" else result.arrays(seed=seed)
        arrays |= {f"{name}_{key}" if i else key: array for key, array in found.items()}
    write_results(out, rows, settings | {"seed": seed, "version": __version__, "warnings": " ".join(NOTES)}, arrays)


def _scan_rows(result: Any) -> list[dict[str, Any]]:
    steps = result.scan()
    return [
        {name: row[name] for name in ("energy", "width", "kernel")} | {name: v[j, i] for name, v in steps.items()}
        for i, row in enumerate(result.rows())
        for j in range(len(steps["rho"]))
    ]


def _print(results: dict[str, Any], scan: bool, as_json: bool) -> None:
    from o3val.statistics import Estimate

    rows = _scan_rows(results["hlt"]) if scan else [row for result in results.values() for row in result.rows()]
    if as_json:
        return print_json(rows)
    remarks = [""] * len(rows) if scan else [remark for result in results.values() for remark in result.remarks]
    formats = {"stat": ".2g", "sys": ".2g", "lambda": ".6g", "mismatch": ".2g", "lower": ".5g", "upper": ".5g"}
    formats = {name: form for name, form in formats.items() if any(name in row for row in rows)}
    labels = ["energy", "width", "kernel", *["method"] * (list(results) != ["hlt"])]
    table = [
        [
            *(row[name] for name in labels),
            Estimate(row["rho"], row["error" if "error" in row else "stat"]),
            *(format(row[name], form) if name in row else "" for name, form in formats.items()),
            remark,
        ]
        for row, remark in zip(rows, remarks, strict=True)
    ]
    print_table([*labels, "rho", *("A/A[0]" if name == "mismatch" else name for name in formats), ""], table)
