"""`o3val check-spins`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import o3val
from o3val.cli.terminal import Json, print_json, print_table, progress_bar, say, stop
from o3val.errors import InputError


def check_spins(
    file: Path,
    beta: Annotated[float, Option()],
    key: str | None = None,
    chain_axis: int | None = None,
    log_weights: str | None = None,
    seed: Annotated[int, Option(min=0)] = 0,
    out: Path = Path("o3val-spins-report"),
    force: bool = False,
    as_json: Json = False,
) -> None:
    """Test your Monte Carlo of the O(3) model against exact results.

    FILE is .npy, .npz or HDF5. It holds configurations x T x L x 3 unit vectors,
    in the order of the chain. The verdict is passed, failed or undecided, and the
    exit status is 0 only for the first.

    Options:
      --beta X             The coupling, in S = -β Σ σ·σ over the links. Required.
      --key NAME           The array; or a group or a pattern, with an array for each
                           configuration.
      --chain-axis 0|1     For parallel chains, which have one more axis: 0 for
                           chains x steps x T x L x 3, and 1 for steps x chains.
      --log-weights NAME   The logarithm of each configuration's weight, as for a
                           flow: a .npy file, or another array in FILE.
      --seed N             Of the cluster run that they are compared with. Default: 0.
      --out DIR            For the report. Default: o3val-spins-report.
    """
    from o3val.check import requirement_table, tally
    from o3val.formats.arrays.pieces import open_pieces
    from o3val.report import spins as report
    from o3val.report.folder import ReportFolder

    weights = None if log_weights is None else _read_weights(file, log_weights)
    with open_pieces(file, key, beside=log_weights) as pieces:
        folder = ReportFolder(out, [report.FIGURE], command="check-spins", force=force)
        stored: Any = pieces
        with progress_bar(file.name) as progress:
            verdict = o3val.check_spins(
                stored, beta, chain_axis=chain_axis, log_weights=weights, seed=seed, progress=progress
            )
    report.write_report(verdict, folder)
    if as_json:
        print_json([check.row() for check in verdict.checks])
    else:
        print_table(*requirement_table(verdict.checks))
        print(f"\n{verdict}\n")
    say(tally(verdict.checks))
    stop(0 if verdict else 1, f"Report: {folder.page}")


def _read_weights(file: Path, name: str) -> Any:
    from o3val.formats.arrays.pieces import open_pieces

    path, key = (Path(name), None) if Path(name).is_file() or file.suffix == ".npy" else (file, name)
    with open_pieces(path, key) as weights:
        if len(weights.shape) not in (1, 2) or not all(weights.shape) or weights.dtype.kind not in "fiu":
            raise InputError(
                f"--log-weights must name a real number for each configuration, not the shape {weights.shape}."
            )
        return weights[(slice(None),)]
