"""The figure of `o3val inspect`."""

import numpy as np
from matplotlib.figure import Figure

from o3val.data.overview import Overview
from o3val.plots.drawing import new_figure, points


def slices_and_samples(overview: Overview) -> Figure:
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
    return figure
