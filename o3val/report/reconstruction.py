"""The plot of `o3val reconstruct`."""

from pathlib import Path
from typing import Any

import numpy as np

from o3val.methods.hlt.result import Reconstruction
from o3val.report.page import COLOURS, new_figure, points, save, set_title


def plot_reconstruction(result: Reconstruction, title: str, path: Path) -> None:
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
    save(figure, path)


def plot_results(results: dict[str, Any], title: str, path: Path) -> None:
    plot_reconstruction(results["hlt"], title, path)
