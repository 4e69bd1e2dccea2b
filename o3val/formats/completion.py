"""From a reader's `Table` to a `Correlator`, with what the user says of its covariance, its times and its samples."""

from dataclasses import replace
from functools import partial

import numpy as np

from o3val.data.correlator import Correlator, warn_of_unknown_correlations
from o3val.data.samples import refuse_holes, refuse_transposed, unlike_rows
from o3val.data.times import time_slices
from o3val.errors import InputError, option, warn
from o3val.formats.table import Table
from o3val.types import Array, as_numbers


def refuse_channels(table: Table, *, indexable: bool) -> None:
    """Refuse rows that cannot be samples of one correlator. They are `indexable` if --index would count them."""
    if table.values.ndim != 2 or table.is_one_row:
        return
    samples = as_numbers(table.values, "samples")
    refuse_transposed(samples)
    refuse_holes(samples, partial(option, "index") if indexable else None)
    if unlike := unlike_rows(samples):
        pick = table.one_sample or f"{option('key')} or {option('index')}"
        raise InputError(
            f"{unlike}. Pick one correlator, as with {pick}; or accept them with {option('keep-repeats')}."
        )


def with_covariance(table: Table, matrix: Array | None) -> Table:
    """Give a mean its covariance: from its own file, from beside the mean, or from its errors."""
    matrix = table.covariance if matrix is None else matrix
    if matrix is None and table.errors is not None:
        warn_of_unknown_correlations()
        if np.any(table.errors < 0):
            raise InputError(f"an error is negative. Check the roles of the columns ({option('columns')}).")
        matrix = np.diag(table.errors**2)
    if matrix is None:
        return table
    if not table.is_one_row:
        raise InputError("it holds several rows, but with a covariance it must hold the mean alone.")
    if matrix.size == max(matrix.shape, default=0) == table.values.size**2:
        matrix = matrix.reshape(2 * [table.values.size])
    if table.errors is not None and matrix.shape == 2 * table.errors.shape:
        ratio = np.nanmedian(np.sqrt(np.abs(np.diag(matrix))) / (table.errors + 1e-300))
        if not 0.7 < ratio < 1.4:
            raise InputError(f"the covariance gives {ratio:.3g} times its errors. Give the covariance of the mean.")
    return replace(table, values=table.values.ravel(), covariance=matrix)


def with_times(table: Table, times: Array | None, first_time: int | None) -> Table:
    """Give the table its times. `first_time` shifts the file's own times, and so keeps their gaps."""
    values = table.values
    if table.covariance is None and values.ndim == 2 and values.shape[1] == 1:
        values = values.T
    own = np.arange(values.shape[-1]) if table.times is None else np.ravel(table.times)
    if first_time is not None and own.size:
        slices, spacing = time_slices(own) or (own, 1)
        own = (slices - slices[0] + first_time) * spacing
    found = own if times is None else times
    if values.ndim == 2 and found.shape == values.shape[1:] and (missing := np.isnan(values).all(axis=0)).any():
        if missing.sum() > missing.size - 3:
            raise InputError(
                f"column {np.argmax(missing) + 1} of the values is empty. Fill it, or name the roles "
                f"({option('columns')})."
            )
        warn(f"Left out τ = {', '.join(f'{t:g}' for t in found[missing])}: NaN in every sample.")
        values = values[:, ~missing]
        found = found[~missing]
    return replace(table, values=values, times=found)


def to_correlator(
    table: Table, kind: str, configurations: int | None, keep_repeats: bool, error: float | None
) -> Correlator:
    held = "a mean" if table.is_one_row else table.kind and f"{table.kind} samples"
    if held and kind not in ("raw", table.kind):
        raise InputError(f"it holds {held}, not {kind} samples. Leave out {option('samples')}.")
    if error is not None and (table.covariance is not None or not table.is_one_row):
        raise InputError(f"{option('error')} is for a mean without errors, and it has errors or samples. Leave it out.")
    if table.is_one_row:
        mean = table.values.ravel()
        return Correlator.from_mean(
            mean, table.covariance, times=table.times, configurations=configurations, error=error
        )
    kind = table.kind or kind
    return Correlator.from_samples(
        table.values, times=table.times, kind=kind, configurations=configurations, keep_repeats=keep_repeats
    )
