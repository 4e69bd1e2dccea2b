"""`o3val simulate` and `o3val campaign`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from o3val.cli.cluster import cluster_executor, what_is_saved
from o3val.cli.terminal import Force, Json, check_output, parse_whole, print_json, print_table, progress_bar, say
from o3val.errors import InputError, check_choice

if TYPE_CHECKING:
    from o3val.formats.ensemble import Ensemble

Workers = Annotated[int | None, Option(help="Threads. Default: all cores. The result does not depend on it.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run the replicas on this Dask scheduler.")]


def _run(out: Path, **arguments: Any) -> "Ensemble":
    from o3val.lattice.simulation import simulate

    try:
        with progress_bar(out.name) as progress:
            return simulate(out=out, progress=progress, **arguments)
    except KeyboardInterrupt:
        say(f"Interrupted. {what_is_saved(out)}")
        raise Exit(130) from None


def _summarise(runs: dict[Path, "Ensemble"], as_json: bool) -> None:
    from o3val.lattice.diagnostics import diagnose
    from o3val.statistics import Estimate, estimate

    rows, table = [], []
    for path, ensemble in runs.items():
        bins, tau, seconds = len(ensemble.replica), diagnose(ensemble).tau, ensemble.cpu_seconds
        link = estimate(ensemble.link_energy) if bins > 1 else Estimate(ensemble.link_energy[0], float("nan"))
        table.append([path, bins, link, f"{tau:.2f}", f"{seconds:.1f}"])
        row = {"file": str(path), "bins": bins, "link_energy": link.value, "error": link.error}
        rows.append(row | {"tau_int": tau, "cpu_seconds": seconds})
    if as_json:
        print_json(rows)
    else:
        print_table(["file", "bins", "link energy", "τ_int / bins", "CPU s"], table)


def simulate(
    beta: Annotated[float, Option(help="The coupling.")],
    size: Annotated[str, Option(metavar="LxT", help="Such as 640x320.")],
    steps: Annotated[int, Option(help="Measured steps per replica. For `single`, a step is one r, u pair.")],
    out: Annotated[Path, Option(help="The HDF5 file. A run found there is resumed or extended.")],
    bin: Annotated[int | None, Option(help="Steps per bin. Default: up to 20; more for `single`.")] = None,
    thermalize: Annotated[int | None, Option(help="Steps before measuring. Default: 400; more for `single`.")] = None,
    replicas: Annotated[int | None, Option(help="Independent chains. Default: one per core.")] = None,
    workers: Workers = None,
    seed: Annotated[int | None, Option(help="All streams derive from it. Default: 1.")] = None,
    estimator: Annotated[str | None, Option(help="multi (the default), single or standard.")] = None,
    spin_distances: Annotated[str | None, Option(metavar="LIST", help="Also measure <σ·σ> at these distances.")] = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Simulate the O(3) model, and store its current correlator."""
    from o3val.lattice.campaign import parse_size

    shape, distances = parse_size(size), parse_whole(spin_distances, "--spin-distances")
    with cluster_executor(scheduler, out) as executor:
        ensemble = _run(
            out, beta=beta, size=shape, steps=steps, bin=bin, thermalize=thermalize, replicas=replicas, seed=seed,
            estimator=estimator, spin_distances=distances, workers=workers, executor=executor,
        )  # fmt: skip
    _summarise({out: ensemble}, as_json)


def campaign(
    file: Annotated[Path | None, Argument(help="A TOML file of ensembles. Default: that of the stored ones.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the resumable runs go.")] = Path("ensembles"),
    only: Annotated[str | None, Option(metavar="NAMES", help="Such as A1,A2.")] = None,
    export: Annotated[Path | None, Option(metavar="DIR", help="Also write compact copies, without spins.")] = None,
    force: Force = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Run, resume or extend several ensembles."""
    from dataclasses import replace

    from o3val import reference
    from o3val.lattice import campaign

    plans = campaign.read_campaign(file or reference.DIRECTORY / "campaign.toml")
    names = only.split(",") if only else list(plans)
    for name in names:
        check_choice("ensemble", name, plans)
    if export and export.resolve() == out.resolve():
        raise InputError("--export would overwrite the resumable runs in --out. Choose another folder.")
    out.mkdir(parents=True, exist_ok=True)
    if export:
        export.mkdir(parents=True, exist_ok=True)
        check_output(export / "manifest.json", "manifest", force)
        for name in names:
            check_output(export / f"{name}.h5", "compact copy", force)
    runs = {}
    with cluster_executor(scheduler, out) as executor:
        for name in names:
            path = out / f"{name}.h5"
            runs[path] = replace(_run(path, workers=workers, executor=executor, **plans[name]), states={})
            if export:
                campaign.export(runs[path], export / path.name, file.name if file else "")
    _summarise(runs, as_json)
