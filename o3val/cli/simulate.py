"""`o3val simulate` and `o3val campaign`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import o3val
from o3val.cli.cluster import cluster_executor, what_is_saved
from o3val.cli.terminal import Json, parse_whole, print_json, print_table, progress_bar, stop
from o3val.errors import InputError, check_choice


def _run(out: Path, **arguments: Any) -> "o3val.Ensemble":
    """Simulate, and return the ensemble without its spins, which are large."""
    try:
        with progress_bar(out.name) as progress:
            return replace(o3val.simulate(out=out, progress=progress, **arguments), states={})
    except KeyboardInterrupt:
        stop(130, f"Interrupted. {what_is_saved(out)}")


def _summarise(runs: dict[Path, "o3val.Ensemble"], as_json: bool) -> None:
    from o3val.lattice.diagnostics import diagnose

    rows, table = [], []
    for path, run in runs.items():
        bins = len(run.replica)
        tau = diagnose(run).tau
        seconds = run.cpu_seconds
        link = o3val.estimate(run.link_energy) if bins > 1 else o3val.Estimate(run.link_energy[0], float("nan"))
        table.append([path, bins, link, f"{tau:.2f}", f"{seconds:.1f}"])
        row = {"file": str(path), "bins": bins, "link_energy": link.value, "error": link.error}
        rows.append(row | {"tau_int": tau, "cpu_seconds": seconds})
    if as_json:
        print_json(rows)
    else:
        print_table(["file", "bins", "link energy", "τ_int / bins", "CPU s"], table)


def simulate(
    out: Annotated[Path, Option()],
    beta: float | None = None,
    size: str | None = None,
    steps: int | None = None,
    bin: int | None = None,
    thermalize: int | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    estimator: str | None = None,
    spin_distances: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    as_json: Json = False,
) -> None:
    """Simulate the O(3) model, and store its current correlator.

    Required for a new run:
      --beta X     The coupling.
      --size LxT   Such as 640x320.
      --steps N    Measured steps per replica. For single, a step is one r, u pair.
      --out PATH   The HDF5 file. A run found there is resumed or extended, and
                   gives every option that you leave out.

    Options:
      --bin N                 Steps per bin. Default: up to 20; more for single.
      --thermalize N          Steps before measuring. Default: 400; more for single.
      --replicas N            Independent chains. Default: one per core.
      --seed N                All streams derive from it. Default: 1.
      --estimator NAME        multi (the default), single, standard or pairs.
      --spin-distances LIST   Also measure <σ·σ> at these distances.
      --workers N             Threads, which change no result. Default: all cores.
      --scheduler ADDRESS     Run the replicas on this Dask scheduler.
    """
    from o3val.runs.campaign import parse_size

    shape = None if size is None else parse_size(size)
    distances = parse_whole(spin_distances, "--spin-distances")
    with cluster_executor(scheduler, out) as executor:
        ensemble = _run(
            out, beta=beta, size=shape, steps=steps, bin=bin, thermalize=thermalize, replicas=replicas, seed=seed,
            estimator=estimator, spin_distances=distances, workers=workers, executor=executor,
        )  # fmt: skip
    _summarise({out: ensemble}, as_json)


def campaign(
    file: Annotated[Path | None, Argument()] = None,
    out: Path = Path("ensembles"),
    only: str | None = None,
    export: Path | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    as_json: Json = False,
) -> None:
    """Run, resume or extend several ensembles.

    They come from a TOML file, by default that of the stored ones.

    Options:
      --out DIR             Where the resumable runs go. Default: ensembles.
      --only NAMES          Such as A1,A2.
      --export DIR          Also write compact copies, without spins.
      --workers N           Threads, which change no result. Default: all cores.
      --scheduler ADDRESS   Run the replicas on this Dask scheduler.
    """
    from o3val import reference
    from o3val.formats.stored import manifest
    from o3val.formats.stored.ownership import make_folder
    from o3val.runs import campaign

    plans = campaign.read_campaign(file or reference.DIRECTORY / "campaign.toml")
    names = only.split(",") if only else list(plans)
    for name in names:
        check_choice("ensemble", name, plans)
    if export:
        if export.resolve() == out.resolve():
            raise InputError("--export would overwrite the resumable runs in --out. Choose another folder.")
        manifest.open_folder(export, force=force)
        for name in names:
            L, T = plans[name]["size"]
            campaign.check_export(export / f"{name}.h5", plans[name] | {"L": L, "T": T}, force=force)
    make_folder(out)
    runs = {}
    with cluster_executor(scheduler, out) as executor:
        for name in names:
            path = out / f"{name}.h5"
            runs[path] = _run(path, workers=workers, executor=executor, **plans[name])
            if export:
                campaign.export(runs[path], export / path.name, file.name if file else "", force=force)
    _summarise(runs, as_json)
