"""`o3val reconstruct`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from o3val import __version__
from o3val.cli.terminal import (
    LIST,
    NOTES,
    Json,
    check_output,
    parse_list,
    parse_whole,
    print_json,
    print_table,
    progress_bar,
)  # fmt: skip
from o3val.errors import InputError

MOST_TARGETS = 20_000


def _number_or_word(text: str | None, kind: type) -> Any:
    try:
        return kind(text)
    except (TypeError, ValueError):
        return text


def reconstruct(
    file: Annotated[Path, Argument(help="Text, .npy, .npz, HDF5 or pyerrors JSON, recognised by content.")],
    energy: Annotated[str, Option(metavar="LIST", help=f"In lattice units: {LIST}.")],
    width: Annotated[str, Option(metavar="LIST", help="Every width is taken with every energy.")],
    kernel: Annotated[str, Option(help="g, c0, c1, c2, g-half, sinc or step; or several, as g,c1.")] = "g",
    e0: Annotated[float, Option(help="The density vanishes below this energy.")] = 0.0,
    period: Annotated[str | None, Option(metavar="T|open", help="Default: from the file or the data.")] = None,
    tmin: Annotated[int, Option(help="The first time slice to use.")] = 1,
    tmax: Annotated[int | None, Option(help="The last. Default: T/2, or the end of the data.")] = None,
    slices: Annotated[str | None, Option(metavar="LIST", help="Use only these time slices.")] = None,
    lam: Annotated[str, Option("--lambda", metavar="X|star|calibrated", help="A value, or a rule.")] = "star",
    errors: Annotated[str, Option(help="honest, or plain for the paper's recipe.")] = "honest",
    constraint: Annotated[str, Option(help="none, area or peak.")] = "none",
    alpha: Annotated[float, Option(help="Weight the kernel's mismatch with exp(alpha ω).")] = 0.0,
    norm: Annotated[float | None, Option(help="Divide B by its square. Default: 1 for data of order one.")] = None,
    solver: Annotated[str, Option(help="auto, double or arb.")] = "auto",
    key: Annotated[str | None, Option(help="The tag, dataset, or matrix element i,j.")] = None,
    samples: Annotated[str, Option(help="What the rows are: raw, jackknife or bootstrap.")] = "raw",
    covariance: Annotated[Path | None, Option(help="FILE is a mean, and this file the covariance of it.")] = None,
    configurations: Annotated[int | None, Option(help="How many lie behind a bootstrap or a covariance.")] = None,
    first_time: Annotated[int | None, Option(help="The t of the first column. Default: 0.")] = None,
    times: Annotated[str | None, Option(metavar="LIST", help="The t of every column.")] = None,
    transpose: Annotated[bool, Option("--transpose", help="Rows are time slices.")] = False,
    keep_repeats: Annotated[bool, Option("--keep-repeats", help="Accept identical samples.")] = False,
    refit: Annotated[bool, Option("--refit", help="Solve for g again on every bootstrap sample.")] = False,
    scale_error: Annotated[float, Option(help="Relative error of the energy scale. Implies --refit.")] = 0.0,
    scan: Annotated[bool, Option("--scan", help="Print each result over a range of λ.")] = False,
    seed: Annotated[int, Option(min=0, help="Of the bootstrap samples.")] = 0,
    out: Annotated[Path | None, Option(help="Save to .json, .csv or .h5, with every setting.")] = None,
    plot: Annotated[Path | None, Option(help="Draw the density, the λ scan and the kernels: .png, .pdf, .svg.")] = None,
    as_json: Json = False,
) -> None:
    """Reconstruct smeared spectral densities from a correlator."""
    import numpy as np

    from o3val.formats.ensemble import is_ensemble
    from o3val.formats.read import read_correlator
    from o3val.formats.results import SUFFIXES, write_results
    from o3val.methods.reconstruction import reconstruct

    energies, widths, kernels = parse_list(energy, "--energy"), parse_list(width, "--width"), kernel.split(",")
    if len(energies) * len(widths) * len(kernels) > (most := MOST_TARGETS // (5 if out else 1)):
        raise InputError(f"that is more than {most} results. Ask for fewer energies or widths at once.")
    check_output(out, SUFFIXES, file, covariance)
    check_output(plot, (".png", ".pdf", ".svg"), file, covariance)
    if out and is_ensemble(out):
        raise InputError(f"{out} holds an ensemble, and would be overwritten. Choose another name.")
    reading: dict[str, Any] = {
        "key": key, "kind": samples, "times": parse_whole(times, "--times"), "first_time": first_time,
        "covariance": covariance and str(covariance), "configurations": configurations, "transpose": transpose,
        "keep_repeats": keep_repeats,
    }  # fmt: skip
    result = reconstruct(
        read_correlator(file, **reading), np.array(energies), np.array(widths)[:, None],
        kernel=np.array(kernels, object)[:, None, None], e0=e0, period=_number_or_word(period, int), tmin=tmin,
        tmax=tmax, slices=parse_whole(slices, "--slices"), lam=_number_or_word(lam, float), errors=errors,
        constraint=constraint, alpha=alpha, norm=norm, solver=solver,
    )  # fmt: skip
    if refit or scale_error:
        with progress_bar("bootstrap") as progress:
            result = result.refit(scale_error=scale_error, seed=seed, progress=progress)
    if out:
        inputs = {"file": str(file)} | {f"input_{name}": value for name, value in reading.items()}
        settings = inputs | result.settings | {"seed": seed, "version": __version__, "warnings": " ".join(NOTES)}
        arrays = {"covariance": result.covariance, "sys_covariance": result.sys_covariance}
        arrays |= {"coefficients": result.coefficients, "bootstrap": result.bootstrap(seed=seed)}
        write_results(out, result.rows(), settings, arrays)
    if plot:
        from o3val.report.reconstruction import plot_reconstruction

        plot_reconstruction(result, file.name + (f": {key}" if key else ""), plot)
    _print(result, scan, as_json)


def _print(result: Any, scan: bool, as_json: bool) -> None:
    from o3val.statistics import Estimate

    rows = result.rows()
    if scan:
        steps = result.scan()
        rows = [
            {name: row[name] for name in ("energy", "width", "kernel")} | {name: v[j, i] for name, v in steps.items()}
            for i, row in enumerate(rows)
            for j in range(len(steps["rho"]))
        ]
    if as_json:
        return print_json(rows)
    header, table = ["energy", "width", "kernel", "rho", "stat", "sys", "lambda", "A/A[0]", ""], []
    for row in rows:
        sys = row.get("sys", 0.0)
        total = Estimate(row["rho"], (row["stat"] ** 2 + sys**2) ** 0.5)
        errors = [f"{row['stat']:.2g}", "" if scan else f"{sys:.2g}"]
        flag = "" if row.get("plateau", True) else "no plateau"
        table.append(
            [row["energy"], row["width"], row["kernel"], total, *errors, row["lambda"], f"{row['mismatch']:.2g}", flag]
        )
    print_table(header, table)
