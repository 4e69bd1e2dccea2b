"""The plot of `o3val reconstruct`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from o3val.methods.hlt.result import Reconstruction
from o3val.report.page import COLOURS, new_figure, points, save, set_title
from o3val.types import Array

LOOKS = {
    "hlt": (6, 1, "hlt: no assumption on the sign"),
    "bounds": (0, 9, "bounds: positivity, {level:.0%}"),
    "bayes": (1, 4, "bayes: a prior"),
}


def hlt_figure(result: Reconstruction, title: str) -> Figure:
    """The density; and for up to three of the results, the scan in λ and the kernels."""
    figure, (density, stability, kernels) = new_figure(3, width=13, height=4.2)
    set_title(figure, title)
    labels = np.array([f"{kernel}, ε = {width:g}" for kernel, width in zip(result.kernel, result.width, strict=True)])
    for style, label in enumerate(dict.fromkeys(labels)):
        for plateau in (True, False):
            if (mask := (labels == label) & (result.plateau == plateau)).any():
                look = {"label": label} if plateau else {"label": f"{label}: no plateau", "mfc": "white", "alpha": 0.6}
                points(density, result.energy[mask], result.rho[mask], result.error[mask], style, **look)
    density.set(xlabel="$aE$", ylabel=r"$\rho_\epsilon(E)$", title="Smeared density")

    scan, e0 = result.scan(), result.settings["matched_from"]
    shown = np.unique(np.round(np.array([0.15, 0.5, 0.85]) * (result.rho.size - 1)).astype(int))
    omega = np.linspace(e0, max(np.max((result.energy + 5 * result.width)[shown]), e0 + result.width.max()), 400)
    target, found = result.target_kernel(omega), result.reconstructed_kernel(omega)
    for style, i in enumerate(shown):
        colour, label = COLOURS[style], f"aE = {result.energy[i]:g}, {labels[i]}"
        points(stability, scan["mismatch"][:, i], scan["rho"][:, i], scan["stat"][:, i], style, label=label)
        stability.axhspan(
            result.rho[i] - result.error[i], result.rho[i] + result.error[i], color=colour, alpha=0.15, lw=0
        )
        stability.plot(result.mismatch[i], result.rho[i], "*", color=colour, ms=13, mec="black", zorder=5)
        kernels.plot(omega, target[i], "--", color=colour, lw=1, label=None if style else "target")
        kernels.plot(omega, found[i], color=colour, label=None if style else "reconstructed")
    margin = 6 * result.error[shown] + 0.1 * np.abs(result.rho[shown]).max()
    stability.set(xscale="log", xlabel="$A[g]/A[0]$", ylabel=r"$\rho^\lambda_\epsilon(E)$")
    stability.set(
        title="Stability in λ (star: quoted)", ylim=(min(result.rho[shown] - margin), max(result.rho[shown] + margin))
    )
    kernels.set(xlabel=r"$a\omega$", ylabel=r"$\delta_\epsilon(E, \omega)$", title="Kernels")
    for axes in density, stability, kernels:
        if len(axes.get_legend_handles_labels()[1]) <= 12:
            axes.legend(fontsize=8)
    return figure


def _overlay(axes: Any, results: dict[str, Any], own: Array) -> None:
    """The results `own`, which differ only in their energy. A single energy has bars in place of bands."""
    for name, result in results.items():
        x, y, error, (style, thickness, label) = result.energy[own], result.rho[own], result.error[own], LOOKS[name]
        label, doubtful = label.format(**result.settings), np.array(result.remarks)[own] != ""
        if name == "hlt" or own.size == 1:
            points(
                axes, x, y, error, style, label=label, elinewidth=thickness, zorder=12 - thickness, marker="o", fmt=" "
            )
        else:
            axes.fill_between(
                x,
                y - error,
                y + error,
                color=COLOURS[style],
                alpha=0.25 if name == "bounds" else 0.6,
                lw=0,
                label=label,
            )
        if name == "bayes":
            axes.plot(x, y, color=COLOURS[style], lw=1)
        axes.plot(
            x[doubtful], y[doubtful], "x", color="black", label=f"{name}: do not quote" if doubtful.any() else None
        )


def comparison(results: dict[str, Any], title: str) -> Figure:
    """All methods in a panel for each of up to four kernels and widths; and bayes' band for the density itself."""
    first = next(iter(results.values()))
    labels = np.array([f"{kernel}, ε = {width:g}" for kernel, width in zip(first.kernel, first.width, strict=True)])
    shown = list(dict.fromkeys(labels))[:4]
    count = len(shown) + ("bayes" in results)
    figure, panels = new_figure(count, width=1.5 + 4.5 * count, height=4.2, squeeze=False)
    set_title(figure, title)
    for axes, label in zip(panels[0], shown, strict=False):
        own = np.flatnonzero(labels == label)
        _overlay(axes, results, own[np.argsort(first.energy[own])])
        axes.set(xlabel="$aE$", ylabel=r"$\rho_\epsilon(E)$", title=f"Smeared density: {label}")
    panels[0, 0].legend(fontsize=9)
    if "bayes" in results:
        axes = panels[0, -1]
        for level, alpha in (0.95, 0.2), (0.68, 0.45):
            omega, median, lower, upper = results["bayes"].band(level)
            axes.fill_between(omega, lower, upper, color=COLOURS[1], alpha=alpha, lw=0, label=f"{level:.0%}")
        top = min(omega[-1], np.max(first.energy + first.width))
        axes.plot(omega, median, color=COLOURS[1], lw=1, label="median")
        axes.set(
            xlabel=r"$a\omega$",
            ylabel=r"$\rho(\omega)$",
            title="The density itself, by bayes",
            xlim=(omega[0], max(top, omega[9])),
        )
        axes.set_ylim(
            2 * min(0, lower[omega <= max(top, omega[9])].min()), 2 * max(0, upper[omega <= max(top, omega[9])].max())
        )
        axes.legend(fontsize=9)
    return figure


def plot_results(results: dict[str, Any], title: str, path: Path) -> None:
    save(hlt_figure(results["hlt"], title) if list(results) == ["hlt"] else comparison(results, title), path)
