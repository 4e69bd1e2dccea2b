"""`o3val exact` and `o3val tables`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from o3val.cli.terminal import Json, parse_list, print_json, print_table, progress_bar
from o3val.errors import InputError, check_choice, warn


def exact(
    energy: Annotated[str, Option()],
    particles: int | None = None,
    kernel: str | None = None,
    width: float | None = None,
    volume: float | None = None,
    as_json: Json = False,
) -> None:
    """Print the exact spectral density, plain or smeared.

    Options:
      --energy LIST   In units of m: 3,5,7 or 4:40:1. Required.
      --particles N   One sector alone: 2, 4, 6 or 8. Default: 2 + 4 + 6.
      --width X       Smear with this width.
      --kernel NAME   One of {kernels}. Default: g.
      --volume mL     Two particles in a box of this length.
    """
    from o3val.exact import densities, finite_volume, tables

    energies = parse_list(energy, "--energy")
    if width is None and (kernel or volume is not None):
        raise InputError("--kernel and --volume need a smearing width. Add --width.")
    if volume is not None and particles not in (None, 2):
        raise InputError("the finite-volume theory is for two particles. Leave out --particles.")
    if max(energies) > tables.TOP and particles != 2 and volume is None:
        warn(f"Above E = {tables.TOP:g} m the density is continued along the two-loop curve, and is not exact.")
    if width is None:
        rho = densities.density(energies, particles)
    elif volume is None:
        rho = densities.spectrum(particles).smeared(energies, width, kernel or "g")
    else:
        rho = finite_volume.smeared_in_volume(energies, width, kernel or "g", volume)
    pairs = zip(energies, rho, strict=True)
    if as_json:
        print_json([{"energy": e, "rho": value} for e, value in pairs])
    else:
        print_table(["energy", "rho"], ([e, f"{value:.8g}"] for e, value in pairs))


def tables(names: list[str], out: Path = Path("reference_data"), force: bool = False) -> None:
    """Regenerate stored tables, and their entries in the manifest.

    The names are form-factors, rho4, rho6 and rho8.

    Options:
      --out DIR   Default: reference_data.
    """
    from o3val.formats.stored.manifest import is_registered, open_folder
    from o3val.formats.stored.ownership import check_output
    from o3val.runs.tables import TABLES, write_table

    for name in names:
        check_choice("table", name, TABLES)
    open_folder(out, force=force)
    for name in names:
        check_output(out / TABLES[name], "table", force or is_registered(out / TABLES[name]))
    for name in names:
        with progress_bar(name) as progress:
            print(write_table(name, out, progress, force=force))
