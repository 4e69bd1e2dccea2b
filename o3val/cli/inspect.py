"""`o3val inspect`."""

from pathlib import Path
from typing import Any

import o3val
from o3val.cli.inputs import Input, prepare_aloud, warnings_held, with_input_options
from o3val.cli.terminal import Json, print_json, print_table, say
from o3val.errors import InputError, warn


@with_input_options
def inspect(given: Input, plot: Path | None = None, force: bool = False, as_json: Json = False) -> None:
    """Show what a file holds, and how it is read.

    Output:
      --plot PATH   Draw the mean, the effective mass and the samples.
    """
    from o3val.formats.read import contents, expand
    from o3val.formats.stored.ownership import check_output
    from o3val.formats.table import SeveralKeys

    check_output(plot, "plot", force, *given.file, given.covariance)
    first = expand(given.file)[0]
    keys = contents(first) if first.is_file() else {}  # a pipe can be read only once
    if keys and not as_json:
        print_table(["key", "shape"], ([name or "(none)", " x ".join(map(str, shape))] for name, shape in keys.items()))
        print()
    with warnings_held():
        try:
            data = o3val.read_correlator(given.file, **given.reading)
        except SeveralKeys:
            if not keys or plot:
                raise
            say("Pick one with --key to see its time slices.")
            return print_json([{"key": name, "shape": shape} for name, shape in keys.items()]) if as_json else None
        overview = _overview(data, given)
    if plot:
        from o3val.plots.overview import slices_and_samples
        from o3val.report.plotting import save

        save(slices_and_samples(overview), plot, given.title, force=force)
    if as_json:
        print_json(overview.rows())
    else:
        print_table(*overview.table())
        print(f"\n{overview}")


def _overview(data: "o3val.Correlator", given: Input) -> Any:
    """Return the overview of the data. Data that cannot be reconstructed are still shown."""
    from o3val.data.basis import Basis
    from o3val.data.overview import Overview

    try:
        prepared = prepare_aloud(data, **given.axis)
    except InputError as error:
        warn(f"These data could not be reconstructed: {error}")
        return Overview.of(data, Basis(data.times))
    if cause := prepared.misfit_cause():
        warn(cause)
    return Overview.of(data, prepared.basis)
