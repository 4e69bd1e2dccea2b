"""`o3val reconstruct`."""

from collections.abc import Callable
from inspect import Signature, getdoc, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import o3val
from o3val.cli.inputs import Input, flags, help_on, number_or_word, prepare_aloud, warnings_held, with_input_options
from o3val.cli.terminal import NOTES, Json, parse_list, print_json, print_table, progress_bar, say
from o3val.errors import InputError, check_seed
from o3val.methods.options import BY_METHOD

MOST_TARGETS = 20_000
MOST_ROWS = 12  # of panels in a picture
DIGITS = {"stat": 2, "sys": 2, "lambda": 6, "mismatch": 2, "allowed_lower": 4, "allowed_upper": 4}


def _with_method_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give the command a flag for each option of a method, with its help, in place of its last parameter."""
    *parameters, _ = signature(command).parameters.values()
    command.__signature__ = Signature([*parameters, *flags(*BY_METHOD.values())])  # type: ignore[attr-defined]
    by_method = {name: help_on(group) for name, group in BY_METHOD.items()}
    command.__doc__ = str(getdoc(command)).format(kernels="{kernels}", **by_method)
    return command


@with_input_options
@_with_method_options
def reconstruct(
    given: Input,
    energy: Annotated[str, Option()],
    width: Annotated[str, Option()],
    kernel: str = "g",
    method: str = "hlt",
    refit: bool = False,
    scale_error: float = 0.0,
    scan: bool = False,
    stability: bool = False,
    out: Path | None = None,
    plot: Path | None = None,
    force: bool = False,
    as_json: Json = False,
    **options: Any,
) -> None:
    """Reconstruct smeared spectral densities from a correlator.

    What to reconstruct:
      --energy LIST    In lattice units, or those of the file's times: 3,5,7 or
                       4:40:1. Required.
      --width LIST     Every width is taken with every energy. Required.
      --kernel NAMES   One of {kernels}; or several,
                       as g,c1. Default: g.
      --method NAMES   hlt (the default), bounds, bayes or tsvd; or several.

    For hlt:
    {hlt}
      --refit           Solve for g again on every bootstrap sample.
      --scale-error X   Relative error of the energy scale. Implies --refit.
      --scan            Print each result over a range of λ.
      --stability       Print it under other choices of λ, the constraint, α and
                        the time slices. --plot then draws those.

    For bounds:
    {bounds}

    For bayes:
    {bayes}

    Output:
      --seed N      It also draws the bootstrap samples of hlt.
      --out PATH    Save to .json, .csv or .h5, with every setting.
      --plot PATH   Draw the results: .png, .pdf or .svg.
    """
    from o3val.formats.read import expand
    from o3val.formats.stored.ownership import check_output
    from o3val.methods.reconstruction import run_all

    targets = _targets(energy, width, kernel, most=MOST_TARGETS // (5 if out else 1))
    options = {name: number_or_word(value) for name, value in options.items()}
    seed = options["seed"] or 0
    check_seed(seed)
    methods = _methods(method, options, refit=refit, scale_error=scale_error, scan=scan, stability=stability)
    inputs = *expand(given.file), given.covariance
    check_output(out, "result", force, *inputs)
    check_output(plot, "plot", force, *inputs)
    with warnings_held():
        data = o3val.read_correlator(given.file, **given.reading)
        prepared = prepare_aloud(data, **given.axis)
    results: dict = run_all(prepared, targets, methods)
    if (refit or scale_error) and "hlt" in results:
        with progress_bar("bootstrap") as progress:
            results["hlt"] = results["hlt"].refit(scale_error=scale_error, seed=seed, progress=progress)
    rows = [row for each in results.values() for row in each.rows()]
    varied = results["hlt"].stability() if stability else None
    further = {"scan": _scan_rows(results["hlt"])} if scan else {}
    further |= {"stability": varied.rows()} if varied else {}
    if out:
        _save(results, {"rows": rows} | further, given, seed, out, force=force)
    if plot:
        _plot(results, varied, given.title, plot, force=force)
    for sentence in varied.left_out if varied else ():
        say(sentence)
    if as_json:
        print_json(next(iter(further.values()), rows))
    elif varied:
        print_table(*varied.table())
    elif scan:
        rows = further["scan"]
        _print(rows, [(o3val.Estimate(row["rho"], row["stat"]), "") for row in rows], several=False)
    else:
        texts = [pair for each in results.values() for pair in zip(each.texts, each.remarks, strict=True)]
        _print(rows, texts, several=len(methods) > 1)
    if refused := [each.name for each in methods if each.name not in results]:
        raise InputError(f"{' and '.join(refused)} refused the data, for the reason above. The other results hold.")


def _targets(energy: str, width: str, kernel: str, most: int) -> "o3val.analysis.Targets":
    from o3val.kernels import Targets

    energies, widths = parse_list(energy, "--energy"), parse_list(width, "--width")
    kernels = [[[each]] for each in kernel.split(",")]
    if len(energies) * len(widths) * len(kernels) > most:
        raise InputError(f"that is more than {most} results. Ask for fewer energies or widths at once.")
    return Targets.broadcast(energies, [[each] for each in widths], kernels)


def _methods(method: str, options: dict, **afterwards: object) -> dict:
    """Return the chosen methods with their options.

    `afterwards` is what is done with the result of HLT alone, whose bootstrap also takes the seed.
    """
    from o3val.methods.reconstruction import HLT, choose_methods

    chosen = choose_methods(method, {})
    if HLT not in chosen:
        options |= {name: value for name, value in afterwards.items() if value}
    elif (tables := sum(bool(afterwards[name]) for name in ("scan", "stability"))) and tables + len(chosen) > 2:
        raise InputError("--scan and --stability each print a table of hlt alone. Give one, and no other method.")
    elif not any("seed" in own for own in chosen.values()):
        del options["seed"]
    return choose_methods(method, options)


def _plot(results: dict, varied: "o3val.Stability | None", title: str, path: Path, *, force: bool) -> None:
    from o3val.plots.stability import variations
    from o3val.report.plotting import save, save_pages

    targets = range(len(varied.by_target) if varied else 0)
    if not varied:
        save(o3val.plot(results), path, title, force=force)
    elif path.suffix.lower() == ".pdf":
        save_pages((o3val.plot(varied, i) for i in targets), path, title, force=force)
    else:
        if targets[MOST_ROWS:]:
            say(f"The picture has the first {MOST_ROWS} targets. A PDF has a page for each.")
        save(variations(varied, targets[:MOST_ROWS]), path, title, force=force)


def _save(results: dict, tables: dict[str, list[dict]], given: Input, seed: int, out: Path, *, force: bool) -> None:
    """Write the results to `out`.

    The first method's arrays have plain names, and the others' have the method's in front.
    """
    from o3val.formats.stored.results import write_results

    settings = {"file": " ".join(map(str, given.file))} | {f"input_{name}": v for name, v in given.reading.items()}
    arrays: dict = {}
    for i, (name, result) in enumerate(results.items()):
        settings |= result.settings
        found = {} if out.suffix.lower() == ".csv" else result.arrays(seed=seed)
        arrays |= {f"{name}_{key}" if i else key: array for key, array in found.items()}
    settings |= {"seed": seed, "version": o3val.__version__, "warnings": " ".join(NOTES)}
    write_results(out, tables, settings, arrays, force=force)


def _scan_rows(result: "o3val.Reconstruction") -> list[dict]:
    from o3val.types import as_rows

    targets = {name: [[each] for each in getattr(result, name)] for name in ("energy", "width", "kernel")}
    return as_rows(targets | {name: values.T for name, values in result.scan().items()})


def _print(rows: list[dict], texts: list[tuple[object, str]], several: bool) -> None:
    """Print the table of results. `texts` holds each row's result, and a remark on it."""
    labels = ["energy", "width", "kernel"]
    if several:
        labels.append("method")
    shown = [name for name in DIGITS if any(name in row for row in rows)]
    table = [
        [*map(row.get, labels), text, *(f"{row[k]:.{DIGITS[k]}g}" if k in row else "" for k in shown), remark]
        for row, (text, remark) in zip(rows, texts, strict=True)
    ]
    print_table([*labels, "rho", *("A/A[0]" if name == "mismatch" else name for name in shown), ""], table)
