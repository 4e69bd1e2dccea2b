"""The figures of the methods' results."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from o3val.methods.bayes.method import Posterior
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.interface import Result
from o3val.plots.drawing import SMEARED, new_figure, points, some_of, target_label
from o3val.types import Array

MOST_PANELS, MOST_LABELS = 4, 12


def _series(axes: Axes, result: Result, own: Array, style: int, label: str) -> None:
    """Draw results that differ only in their energy, side by side with other series. Those with a remark are open."""
    remarks = np.array(result.remarks)
    error = np.nan_to_num(result.error, posinf=np.nan)
    x = result.energy + 0.008 * style * np.ptp(result.energy)
    for remark in dict.fromkeys(remarks[own]):
        chosen = own & (remarks == remark)
        look = {"label": f"{label}: {remark}", "mfc": "white"} if remark else {"label": label}
        points(axes, x[chosen], result.rho[chosen], error[chosen], style, **look)
    axes.set(xlabel="$E$", ylabel=SMEARED)


def _name(result: Result) -> str:
    return "hlt-calibrated" if result.settings.get("lambda_rule") == "calibrated" else result.method


def _one_method(result: Result, labels: Array, axes: Axes) -> None:
    for style, label in enumerate(dict.fromkeys(labels)):
        _series(axes, result, labels == label, style, f"{_name(result)}, {label}")
    axes.set_title("Smeared density")


def _one_kernel(results: list[Result], labels: Array, label: str, axes: Axes) -> None:
    for style, result in enumerate(results):
        _series(axes, result, labels == label, style, _name(result))
    axes.set_title(f"Smeared density: {label}")


def _scan(result: Reconstruction, i: int, axes: Axes) -> None:
    """The axes are scaled to the target's own error."""
    scan = {name: values[:, i] for name, values in result.scan().items()}
    rho, error = result.rho[i], result.error[i]
    points(axes, scan["mismatch"], scan["rho"], scan["stat"], label="other λ, statistical errors")
    points(axes, result.mismatch[i], rho, error, 1, fmt="*", ms=11, label="quoted, total error")
    axes.set(xscale="log", xlabel="$A[g]/A[0]$", ylabel=target_label(result, i), title="Stability in λ")
    axes.set_ylim(rho - 6 * error, rho + 6 * error)


def _kernels(result: Reconstruction, shown: list[int], axes: Axes) -> None:
    e0 = result.settings["matched_from"]
    omega = np.linspace(e0, max((result.energy.clip(e0) + 5 * result.width)[shown]), 400)
    target, found = result.target_kernel(omega), result.reconstructed_kernel(omega)
    for style, i in enumerate(shown):
        axes.plot(omega, target[i], f"C{style}--")
        axes.plot(omega, found[i], f"C{style}", label=f"E = {result.energy[i]:g}, ε = {result.width[i]:g}")
    axes.plot([], [], "k--", label="target, in each colour")
    axes.set(xlabel="ω", title="Reconstructed kernels")


def _density(result: Posterior, colour: str, axes: Axes) -> None:
    """Draw the band of the most finely smeared ρ, in front of what positivity alone allows."""
    omega, median, lower, upper = result.band(0.95)
    top = max(np.max(result.energy + result.width), omega[min(9, omega.size - 1)])
    height = 2 * np.abs([lower, upper])[:, omega <= top].max()
    axes.fill_between(omega, *np.clip(result.allowed_band, -height, height), color="0.88", label="positivity alone")
    axes.fill_between(omega, lower, upper, color=colour, alpha=0.4, lw=0, label="with the prior, 95%")
    axes.plot(omega, median, colour, label="median")
    widths = f"ε from {result.band_width[0]:.2g} to {np.interp(top, omega, result.band_width):.2g}"
    axes.set(xlabel="$E$", ylabel=SMEARED, title=f"The band of bayes, with {widths}", xlim=(omega[0], top))
    axes.set_ylim((-height, 0) if median.sum() < 0 else (0, height))


def trade_off(result: Reconstruction, i: int) -> Figure:
    """Draw one target against the mismatch of its kernel, and that kernel at the quoted λ: the paper's Fig. 2."""
    figure, (left, right) = new_figure(2, height=3.8)
    _scan(result, i, left)
    _kernels(result, [i], right)
    right.legend()
    left.legend()
    return figure


def densities(results: list[Result]) -> Figure:
    """Draw the results against the energy.

    One method has a series for each kernel and width, and several have a panel for each of the first few. HLT alone
    also shows a few of its kernels, and below them the trade-off in λ of those targets.
    """
    first, *others = results
    labels = np.array([f"{kernel}, ε = {width:g}" for kernel, width in zip(first.kernel, first.width, strict=True)])
    rows = [[partial(_one_method, first, labels)]]
    if others:
        rows = [[partial(_one_kernel, results, labels, label) for label in dict.fromkeys(labels)][:MOST_PANELS]]
    elif isinstance(first, Reconstruction):
        shown = some_of(first.rho.size)
        rows = [[*rows[0], partial(_kernels, first, shown)], [partial(_scan, first, i) for i in shown]]
    rows[0] += [partial(_density, each, f"C{k}") for k, each in enumerate(results) if isinstance(each, Posterior)]
    figure = Figure((1 + 4.3 * max(map(len, rows)), 4.4 * len(rows)))
    grid = figure.add_gridspec(len(rows), 1)
    for k, row in enumerate(rows):
        for draw, axes in zip(row, grid[k].subgridspec(1, len(row)).subplots(squeeze=False)[0], strict=True):
            draw(axes)
            if 0 < len(axes.get_legend_handles_labels()[1]) <= MOST_LABELS:
                axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2)
    return figure
