"""`o3val inspect`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from o3val.cli.inputs import Input, warnings_held
from o3val.cli.terminal import Force, Json, check_output, print_json, print_table, say
from o3val.errors import InputError, warn

if TYPE_CHECKING:
    from o3val.data.basis import Basis
    from o3val.data.correlator import Correlator


def _print_keys(keys: dict[str, tuple[int, ...]]) -> None:
    print_table(["key", "shape"], ([name or "(none)", " x ".join(map(str, shape))] for name, shape in keys.items()))


def _describe(data: "Correlator", given: Input) -> "Basis | None":
    """Say what a reconstruction would use. Data that it would refuse are still shown."""
    from o3val.data.prepared import prepare

    try:
        prepared = prepare(data, **given.axis)
    except InputError as error:
        say(f"{data.describe()}.")
        warn(f"These data could not be reconstructed: {error}")
        return None
    say(prepared.reading)
    if cause := not prepared.doubts and prepared.misfit_cause():
        warn(cause)
    return prepared.basis


def inspect(
    given: Input,
    plot: Annotated[Path | None, Option(help="Draw the mean, the effective mass and the samples.")] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Show what a file holds, and how it is read."""
    from o3val.data.overview import Overview
    from o3val.data.screening import ranges
    from o3val.formats.read import contents, expand, read_correlator
    from o3val.formats.table import SeveralKeys
    from o3val.statistics import Estimate

    check_output(plot, "plot", force, *given.file, given.covariance)
    first = expand(given.file)[0]
    keys = contents(first) if first.is_file() else {}  # a pipe can be read only once
    if keys and not as_json:
        _print_keys(keys)
        print()
    with warnings_held():
        try:
            data = read_correlator(given.file, **given.reading)
        except SeveralKeys:
            if not keys or plot:
                raise
            say("Pick one with --key to see its time slices.")
            return print_json([{"key": name, "shape": shape} for name, shape in keys.items()]) if as_json else None
        overview = Overview.of(data, _describe(data, given))
    if plot:
        from o3val.report.overview import plot_overview

        plot_overview(overview, given.title, plot)
    if as_json:
        return print_json(overview.rows())
    table = [
        [row["t"], Estimate(row["mean"], row["error"]), f"{row['error']:.2g}", Estimate(*mass) if mass[0] >= 0 else ""]
        for row in overview.rows()
        for mass in [(row["effective_mass"], row["effective_mass_error"])]
    ]
    print_table(["t", "mean", "error", "effective mass"], table)
    found = "; ".join(f"row {row} at t = {ranges(times)}" for row, times in overview.outliers.items())
    print(f"\nτ_int = {overview.tau:.2f} samples, which the errors allow for.\nOutliers: {found or 'none'}.")
