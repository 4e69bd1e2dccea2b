"""The plot of `o3val inspect`."""

from pathlib import Path

import numpy as np

from o3val.data.overview import Overview
from o3val.report.plotting import new_figure, points, save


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

    history.set(xlabel="row", ylabel="deviation / scatter", title=rf"Samples, $\tau_{{\rm int}}$ = {overview.tau:.2f}")
    if data.noise == "chain":
        pulls = data.deviations / (data.deviations.std(axis=0) + 1e-300)
        rows = 1 + np.arange(len(pulls))
        early = min(1, data.times.size - 1)
        history.plot(rows, pulls[:, early], "C0", lw=0.6, label=f"t = {data.times[early]}")
        for i, (row, times) in enumerate(overview.outliers.items()):
            worst = max(pulls[row - 1, np.isin(data.times, times)], key=abs)
            history.plot(row, worst, "C1x", ms=6, label=None if i else "outliers, at any t")
        history.legend()
    save(figure, path, title, force=force)
