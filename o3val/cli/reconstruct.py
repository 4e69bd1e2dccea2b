"""`o3val reconstruct`."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from o3val import __version__
from o3val.cli import terminal
from o3val.cli.inputs import Input, number_or_word, warnings_held
from o3val.cli.terminal import LIST, Force, Json, check_output, parse_list, print_json, print_table, progress_bar, say
from o3val.errors import InputError

if TYPE_CHECKING:
    from o3val.kernels import Targets
    from o3val.methods.hlt.result import Reconstruction
    from o3val.methods.interface import Result

Line = tuple[dict[str, Any], str, str]
"""A row, its result as text, and a remark."""
MOST_TARGETS = 20_000
FORMATS = {
    "stat": ".2g",
    "sys": ".2g",
    "lambda": ".6g",
    "mismatch": ".2g",
    "allowed_lower": ".4g",
    "allowed_upper": ".4g",
}
_what = partial(Option, rich_help_panel="What to reconstruct")
_hlt = partial(Option, rich_help_panel="For hlt")
_other = partial(Option, rich_help_panel="For bounds and bayes")


def reconstruct(
    given: Input,
    energy: Annotated[str, _what(metavar="LIST", help=f"In lattice units, or those of the file's times: {LIST}.")],
    width: Annotated[str, _what(metavar="LIST", help="Every width is taken with every energy.")],
    kernel: Annotated[str, _what(help="g, c0, c1, c2, g-half, sinc or step; or several, as g,c1.")] = "g",
    e0: Annotated[str, _what(metavar="E|auto", help="The density vanishes below this energy.")] = "0",
    method: Annotated[str, _what(help="hlt, bounds, bayes or tsvd; or several, as hlt,bayes.")] = "hlt",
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
    prior: Annotated[str | None, _other(help="general (the default), or smooth: no narrow structure.")] = None,
    partner_sign: Annotated[str | None, _other(metavar="+|-", help="Default: whichever the data allow.")] = None,
    seed: Annotated[int | None, Option(min=0, help="Of hlt's bootstrap, and of bayes. Default: 0.")] = None,
    out: Annotated[Path | None, Option(help="Save to .json, .csv or .h5, with every setting.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the results: .png, .pdf or .svg.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Reconstruct smeared spectral densities from a correlator."""
    from o3val.data.prepared import prepare
    from o3val.formats.read import expand, read_correlator
    from o3val.methods.reconstruction import run_all

    targets = _targets(energy, width, kernel, most=MOST_TARGETS // (5 if out else 1))
    options = dict(lam=number_or_word(lam, float), errors=errors, constraint=constraint, alpha=alpha, norm=norm)
    options |= dict(solver=solver, level=level, emax=emax, prior=prior, partner_sign=partner_sign)
    methods = _methods(method, options, seed, refit=refit, scale_error=scale_error, scan=scan)
    inputs = *expand(given.file), given.covariance
    check_output(out, "result", force, *inputs)
    check_output(plot, "plot", force, *inputs)

    with warnings_held():
        prepared = prepare(read_correlator(given.file, **given.reading), e0=number_or_word(e0, float), **given.axis)
        say(prepared.reading)
    results: dict[str, Any] = run_all(prepared, targets, methods)
    if refit or scale_error:
        with progress_bar("bootstrap") as progress:
            results["hlt"] = results["hlt"].refit(scale_error=scale_error, seed=seed or 0, progress=progress)
    if out:
        _save(results, given, seed or 0, out)
    if plot:
        from o3val.report.reconstruction import plot_results

        plot_results(list(results.values()), given.title, plot)
    lines = _scan_lines(results["hlt"]) if scan else _lines(results.values())
    print_json([row for row, _, _ in lines]) if as_json else _print(lines)


def _targets(energy: str, width: str, kernel: str, most: int) -> "Targets":
    import numpy as np

    from o3val.kernels import Targets

    energies, widths, kernels = parse_list(energy, "--energy"), parse_list(width, "--width"), kernel.split(",")
    if len(energies) * len(widths) * len(kernels) > most:
        raise InputError(f"that is more than {most} results. Ask for fewer energies or widths at once.")
    return Targets.broadcast(energies, np.array(widths)[:, None], np.array(kernels, object)[:, None, None])


def _methods(method: str, options: dict[str, Any], seed: int | None, **afterwards: object) -> dict[Any, object]:
    """`afterwards` is what is done with the result of HLT alone, whose bootstrap also takes the seed."""
    from o3val.methods.reconstruction import HLT, choose_methods

    chosen = choose_methods(method, {})
    if HLT not in chosen:
        options |= {name: value for name, value in afterwards.items() if value}
    elif afterwards["scan"] and len(chosen) > 1:
        raise InputError("--scan prints hlt alone. Leave out the other methods.")
    seeded = HLT not in chosen or any("seed" in each.option_names for each in chosen)
    return choose_methods(method, options | {"seed": seed if seeded else None})


def _save(results: dict[str, "Result"], given: Input, seed: int, out: Path) -> None:
    """The first method's arrays have plain names, and the others' have the method's in front."""
    from o3val.formats.results import write_results

    settings = {"file": " ".join(map(str, given.file))} | {f"input_{name}": v for name, v in given.reading.items()}
    rows, arrays = [], dict[str, Any]()
    for i, (name, result) in enumerate(results.items()):
        settings |= result.settings
        rows += result.rows()
        found = {} if out.suffix.lower() == ".csv" else result.arrays(seed=seed)
        arrays |= {f"{name}_{key}" if i else key: array for key, array in found.items()}
    write_results(
        out, rows, settings | {"seed": seed, "version": __version__, "warnings": " ".join(terminal.NOTES)}, arrays
    )


def _lines(results: Iterable["Result"]) -> list[Line]:
    return [line for each in results for line in zip(each.rows(), each.texts, each.remarks, strict=True)]


def _scan_lines(result: "Reconstruction") -> list[Line]:
    from o3val.statistics import Estimate
    from o3val.types import as_rows

    scan, lines = result.scan(), list[Line]()
    for i, kernel in enumerate(result.kernel):
        target = {"energy": result.energy[i], "width": result.width[i], "kernel": kernel}
        rows = as_rows(target | {name: values[:, i] for name, values in scan.items()})
        lines += [(row, str(Estimate(row["rho"], row["stat"])), "") for row in rows]
    return lines


def _print(lines: list[Line]) -> None:
    labels = ["energy", "width", "kernel"] + ["method"] * (len({row.get("method") for row, _, _ in lines}) > 1)
    shown = [name for name in FORMATS if any(name in row for row, _, _ in lines)]
    table = [
        [*map(row.get, labels), text, *(format(row[k], FORMATS[k]) if k in row else "" for k in shown), remark]
        for row, text, remark in lines
    ]
    print_table([*labels, "rho", *("A/A[0]" if name == "mismatch" else name for name in shown), ""], table)
