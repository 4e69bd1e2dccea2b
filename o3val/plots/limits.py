"""The figures of the limits a → 0 and ε → 0, the paper's Figs. 1, 5, 7 and 8."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from o3val.analysis.budget import Budget
from o3val.analysis.continuum import POWERS, abscissa
from o3val.analysis.zero_width import ORDERS, STRETCH, ZeroWidth, select
from o3val.errors import InputError
from o3val.plots.drawing import SMEARED, band, names_above, new_figure, points, target_label


def values(budget: Budget) -> Figure:
    """Draw the results with their total errors, in a series for each kernel."""
    figure, axes = new_figure(1, width=6, height=4)
    kernels = np.broadcast_to("limit" if budget.kernel is None else budget.kernel, budget.value.shape)
    plateau = np.broadcast_to(True if budget.plateau is None else budget.plateau, budget.value.shape)
    if budget.distance is not None:
        x = budget.distance
        axes.set(xlabel="$t$", ylabel="$t\\,C(t)$", xscale="log")
    elif budget.energy is not None:
        x = budget.energy
        axes.set(xlabel="$E$", ylabel=r"$\rho(E)$" if budget.width is None else SMEARED)
    else:
        x = np.arange(budget.value.size)
        axes.set(xlabel="combination")
    for style, kernel in enumerate(dict.fromkeys(kernels)):
        for usable in dict.fromkeys(plateau[kernels == kernel]):
            own = (kernels == kernel) & (plateau == usable)
            look = {"label": kernel} if usable else {"label": f"{kernel}: some inputs have no plateau", "mfc": "white"}
            points(axes, x[own], budget.value[own], budget.error[own], style, **look)
    names_above(figure)
    return figure


def extrapolations(budget: Budget, chosen: Sequence[int]) -> Figure:
    """Draw a row of panels for each result, with its fits in a² β^r."""
    given = budget.points
    if given is None:
        raise InputError("this budget has no fit of its own to show. Leave out the index.")
    figure, panels = new_figure(len(POWERS), len(chosen), height=0.6 + 2.8 * len(chosen), sharey="row", squeeze=False)
    for row, i in zip(panels, chosen, strict=True):
        y, errors, used = given.values[:, i], given.errors[:, i], given.weights[:, i] != 0
        for axes, r in zip(row, sorted(POWERS), strict=True):
            x = 1e3 * abscissa(given.lattices, r)
            (slope, limit), covariance = np.polyfit(x[used], y[used], 1, w=1 / errors[used], cov="unscaled")
            points(axes, x[used], y[used], errors[used], label="lattices")
            if not used.all():
                points(axes, x[~used], y[~used], errors[~used], mfc="white", label="not in the fit")
            points(axes, 0, limit, covariance[1, 1] ** 0.5, 1, label="a = 0")
            axes.axline((0, limit), slope=slope, color="C0", label="fit")
            band(axes, budget.value[i], budget.error[i], "quoted, with its total error")
            axes.set(xlabel=rf"$10^3\,(am)^2\beta^{r}$")
        distances = budget.distance
        row[0].set(ylabel=target_label(budget, i) if distances is None else f"$t\\,C(t)$ at t = {distances[i]:g}")
    names_above(figure)
    return figure


def fits_in_width(limit: ZeroWidth, i: int) -> Figure:
    """Draw the quoted fit at one energy, and the results of all orders and ranges with their statistical errors."""
    figure, (left, right) = new_figure(2, height=4.2)
    smeared, t = limit.smeared.budget(), limit.smeared.targets
    best = select(limit.fits[i], ORDERS[0])
    for style, (kernel, stretch) in enumerate(STRETCH.items()):
        own = t.kernel[best.points] == kernel
        used = best.points[own]
        x = t.width[used] / stretch
        points(left, x, smeared.value[used], smeared.error[used], style, label=kernel)
        left.plot([0, *x], [best.value, *best.curve[own]], f"C{style}")
    for style, order in enumerate(ORDERS):
        fits = [fit for fit in limit.fits[i] if fit.order == order]
        budget = limit.smeared.budget(np.array([fit.weights for fit in fits]))
        x = np.array([fit.widest for fit in fits]) + 0.012 * (style - 1)
        points(right, x, budget.value, budget.statistical, style + 3, label=f"p = {order}")
    left.plot([], [], "k", label="fit, in each colour")
    title = f"E = {t.energy[best.points[0]]:g}, with χ²/dof = {best.chi2_per_dof:.2g}"
    left.set(xlabel="ε, divided by √3 for c2", ylabel=SMEARED, title=title)
    right.set(xlabel=r"$\epsilon_{\rm max}/(E - 2)$", ylabel=r"$\rho(E)$", title="All orders and ranges")
    for axes in left, right:
        band(axes, limit.value[i], limit.error[i], "quoted")
    names_above(figure)
    return figure
