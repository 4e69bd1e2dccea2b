"""The plots of `o3val reconstruct` and of `o3val inspect`."""

from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from o3val.data.overview import Overview
from o3val.methods.bayes.method import Posterior
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.interface import Result
from o3val.report.plotting import SMEARED, new_figure, points, save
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


def _three_of(result: Result) -> Array:
    return np.unique(np.round(np.array([0.15, 0.5, 0.85]) * (result.rho.size - 1)).astype(int))


def _scan(result: Reconstruction, axes: Axes) -> None:
    scan = result.scan()
    shown = _three_of(result)
    for style, i in enumerate(shown):
        label = f"E = {result.energy[i]:g}, ε = {result.width[i]:g}"
        points(axes, scan["mismatch"][:, i], scan["rho"][:, i], scan["stat"][:, i], style, label=label)
        points(axes, result.mismatch[i], result.rho[i], result.error[i], style, fmt="*", ms=13, mec="black")
    rho = result.rho[shown]
    margin = 6 * result.error[shown] + 0.1 * np.abs(result.rho[shown]).max()
    axes.set(xscale="log", xlabel="$A[g]/A[0]$", ylabel=SMEARED, title="Stability in λ (star: quoted)")
    axes.set_ylim(min(rho - margin), max(rho + margin))


def _kernels(result: Reconstruction, axes: Axes) -> None:
    e0 = result.settings["matched_from"]
    omega = np.linspace(e0, max(result.energy.clip(e0) + 5 * result.width), 400)
    target, found = result.target_kernel(omega), result.reconstructed_kernel(omega)
    for style, i in enumerate(_three_of(result)):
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


def plot_results(results: list[Result], title: str, path: Path, *, force: bool) -> None:
    """Plot the results.

    One method has a series for each kernel and width. Several have a panel for each of the first few.
    """
    first, *others = results
    labels = np.array([f"{kernel}, ε = {width:g}" for kernel, width in zip(first.kernel, first.width, strict=True)])
    panels = [partial(_one_method, first, labels)]
    if others:
        panels = [partial(_one_kernel, results, labels, label) for label in dict.fromkeys(labels)][:MOST_PANELS]
    elif isinstance(first, Reconstruction):
        panels += [partial(_scan, first), partial(_kernels, first)]
    panels += [
        partial(_density, each, f"C{style}") for style, each in enumerate(results) if isinstance(each, Posterior)
    ]
    figure, [row] = new_figure(len(panels), width=1 + 4.3 * len(panels), height=4.8, squeeze=False)
    for draw, axes in zip(panels, row, strict=True):
        draw(axes)
        if 0 < len(axes.get_legend_handles_labels()[1]) <= MOST_LABELS:
            axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    save(figure, path, title, force=force)


def plot_overview(overview: Overview, title: str, path: Path, *, force: bool) -> None:
    figure, (size, mass, history) = new_figure(3, width=13, height=4)
    data, mean = overview.data, overview.data.values
    for style, (label, own) in enumerate({"positive": mean > 0, "negative": mean < 0}.items()):
        if own.any():
            points(size, data.times[own], np.abs(mean[own]), overview.error[own], style, label=label)
    size.plot(data.times, overview.error, color="0.5", label="error")
    size.set(xlabel="$t$", ylabel="$|C(t)|$", yscale="log", title="Mean")
    size.legend()

    shown = overview.mass_error < overview.mass
    points(mass, data.times[shown], overview.mass[shown], overview.mass_error[shown])
    mass.set(xlabel="$t$", ylabel=r"$am_{\rm eff}$", title="Effective mass")

    history.set(xlabel="row", ylabel="deviation / scatter", title="Samples")
    if data.noise == "chain":
        pulls = data.deviations / (data.deviations.std(axis=0) + 1e-300)
        rows = 1 + np.arange(len(pulls))
        early = min(1, data.times.size - 1)
        label = rf"t = {data.times[early]}, with $\tau_{{\rm int}}$ = {overview.tau[early]:.2f}"
        history.plot(rows, pulls[:, early], "C0", lw=0.6, label=label)
        for i, (row, times) in enumerate(overview.outliers.items()):
            worst = max(pulls[row - 1, np.isin(data.times, times)], key=abs)
            history.plot(row, worst, "C1x", ms=6, label=None if i else "outliers, at any t")
        history.legend()
    save(figure, path, title, force=force)
