"""Counterparts of the paper's eleven figures. A function's docstring is its caption."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from o3val.analysis.continuum import Continuum, measured_shift
from o3val.exact.densities import O3, TWO_PARTICLES, perturbative_density
from o3val.exact.finite_volume import decay_rate, smeared_in_volume
from o3val.exact.volume_shift import finite_volume_shift
from o3val.plots.drawing import SMEARED, band, names_above, new_figure, points
from o3val.plots.plot import plot
from o3val.report.box_figures import boxes, levels
from o3val.report.sector_figure import sectors
from o3val.validation.paper.analyses import MODELLED, NUMBERED, on_lattice
from o3val.validation.paper.published import DOUBLED
from o3val.validation.paper.study import DISTANCE, FIXED_TARGETS, FIXED_WIDTHS, Study

ENERGY = r"$E/m_\ast$"


def _with_exact(figure: Figure, value: float) -> Figure:
    for axes in figure.axes:
        axes.axhline(value, color="k", ls="--", label="exact")
    names_above(figure)
    return figure


def _smeared_extrapolations(continuum: Continuum, energy: float, width: float) -> Figure:
    t = continuum.targets
    i = int(np.argmax((t.energy == energy) & np.isclose(t.width, width) & (t.kernel == "g")))
    return _with_exact(plot(continuum, i), O3.smeared(energy, width)[0])


def correlator_continuum(study: Study) -> Figure:
    """Continuum limit of t C(t) at m⋆ t = 0.5, with the cutoff effect of free particles divided out. The fits in a² β^r
    leave out the coarsest lattice."""
    return _with_exact(plot(study.scaled_correlator, 0), DISTANCE * float(O3.correlator(DISTANCE)))


def tradeoff(study: Study) -> Figure:
    """The trade-off in λ on A1, for a Gaussian at E = 3 m⋆ and ε = m⋆. Left: ρ against the kernel's mismatch. Right:
    the kernel at λ⋆. Energies are in units of m⋆."""
    return plot(study.stability.quoted, 0)


def time_slices(study: Study) -> Figure:
    """The same result under other choices that should not matter. α is in units of 1/m⋆."""
    return plot(study.stability, 0)


def finite_size(study: Study) -> Figure:
    """The differences between A4 and the ensembles with twice its length (Δ_L) and twice its time extent (Δ_T),
    over their errors, at ε = 2 m⋆. Theory puts both at zero on this scale.
    Neighbouring points are strongly correlated."""
    figure, panels = new_figure(2, width=8, sharey=True)
    t = FIXED_TARGETS
    results = {name: on_lattice(study.lattice(name), t, lam="calibrated") for name in ("A4", "B1", "B2")}
    for axes, (direction, larger) in zip(panels, DOUBLED.items(), strict=True):
        shift, covariance = measured_shift(results["A4"], results[larger])
        pulls = shift / np.sqrt(np.diag(covariance))
        for style, (kernel, width) in enumerate(FIXED_WIDTHS[:4]):
            own = (t.kernel == kernel) & (t.width == width)
            points(axes, t.energy[own], pulls[own], None, style, label=kernel)
        band(axes, 0, 1, "1σ")
        axes.set(xlabel=ENERGY, ylabel=rf"$\Delta_{direction}$ / error", ylim=(-4, 4))
    panels[0].legend(ncols=5)
    return figure


def low_energy_continuum(study: Study) -> Figure:
    """Continuum limit of the Gaussian-smeared density at E = 3 m⋆ and ε = m⋆."""
    return _smeared_extrapolations(study.fixed_width["calibrated"], 3, 1)


def fixed_width(study: Study) -> Figure:
    """Continuum smeared densities with total errors, against the exact curves, and their pulls. Left: the four
    kernels at ε = 2 m⋆. Right: the Gaussian at three widths."""
    figure, panels = new_figure(2, 2, height=5.5, sharex=True, height_ratios=[3, 1])
    continuum = study.fixed_width["calibrated"]
    grid = np.linspace(1.5, 10.5, 100)
    t = continuum.targets
    budget = continuum.budget()
    gaussians = sorted(each for each in FIXED_WIDTHS if each[0] == "g")
    for (top, bottom), chosen in zip(panels.T, (FIXED_WIDTHS[:4], gaussians), strict=True):
        for style, (kernel, width) in enumerate(chosen):
            own = (t.kernel == kernel) & (t.width == width)
            x = t.energy[own] + 0.08 * (style - 1)
            value = budget.value[own]
            error = budget.error[own]
            top.plot(grid, O3.smeared(grid, width, kernel), f"C{style}")
            points(top, x, value, error, style, label=f"{kernel}, ε = {width:g}")
            points(bottom, x, (value - O3.smeared(t.energy[own], width, kernel)) / error, None, style)
        top.plot([], [], "k", label="exact, in each colour")
        top.set(ylabel=SMEARED, ylim=(0.08, 0.48))
        top.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
        band(bottom, 0, 1, "1σ")
        bottom.legend(loc="lower right")
        bottom.set(xlabel=ENERGY, ylabel="pull", ylim=(-3.5, 3.5))
    return figure


def high_energy_continuum(study: Study) -> Figure:
    """Continuum limit of the Gaussian-smeared density at E = 40 m⋆ and ε = 1.2 (E - 2 m⋆), where the coarsest
    lattice (open symbol) has a E = 1.8 and is left out."""
    return _smeared_extrapolations(study.budget(MODELLED).smeared, 40, 1.2 * 38)


def zero_width_fit(study: Study) -> Figure:
    """Analysis 3: the limit ε → 0 at E = 14 m⋆. Left: the joint fit, a smooth model plus the series through ε⁴. Right:
    the results of all orders p and ranges, with statistical errors."""
    i = list(MODELLED.energies).index(14)
    return _with_exact(plot(study.budget(MODELLED), i), MODELLED.truth()[i])


def density(study: Study) -> Figure:
    """Each analysis, with total errors. A panel has the exact curves of its own quantity, and its
    own assumptions. Neighbouring energies are strongly correlated. The two-loop band varies the scale by a factor 2."""
    figure, panels = new_figure(3, 2, width=11, height=6.4, sharey=True)
    for style, (axes, analysis) in enumerate(zip(panels.ravel(), NUMBERED, strict=True)):
        grid = np.geomspace(3, 41, 60) if analysis.width else np.geomspace(2, 41, 600)
        axes.plot(grid, analysis.truth(O3, grid), "k", label="exact: 2, 4 and 6 particles")
        axes.plot(grid, analysis.truth(TWO_PARTICLES, grid), "--", color="0.45", label="2 particles alone")
        if not analysis.width:
            high = np.linspace(6, 41, 100)
            low_scale, central, high_scale = (perturbative_density(k * high) for k in (0.5, 1, 2))
            axes.plot(high, central, "C2:", label="two loops")
            axes.fill_between(high, low_scale, high_scale, color="C2", alpha=0.15, lw=0)
        budget = study.budget(analysis)
        points(axes, analysis.energies, budget.value, budget.error, style, label="lattice", ms=3, zorder=5)
        axes.set(xlim=(0, 41.5), ylim=(0.1, 0.48), xlabel=ENERGY, ylabel=SMEARED if analysis.width else r"$\rho(E)$")
        axes.set_title(f"{analysis.number}: {analysis.title}", fontsize=10)
    panels[1, 0].legend()
    return figure


def volume_against_energy(_: Study) -> Figure:
    """Theory: the Gaussian-smeared two-particle density in a box, from the sum over levels, and in infinite volume.
    The points add the Poisson modes on the shifted contour to the latter."""
    figure, panels = new_figure(3, sharey=True)
    grid, marks = np.linspace(1, 8, 300), np.arange(2.5, 8, 1.5)
    for axes, (width, L) in zip(panels, [(0.25, 10), (0.4, 10), (0.25, 20)], strict=True):
        shifts = [finite_volume_shift(e, width, "g", L, form="contour") for e in marks]
        axes.plot(grid, smeared_in_volume(grid, width, "g", L), label="finite L")
        axes.plot(grid, TWO_PARTICLES.smeared(grid, width), "C4", label="infinite L")
        points(axes, marks, TWO_PARTICLES.smeared(marks, width) + shifts, None, 6, label="Poisson modes")
        axes.set(xlabel="$E/m$", title=f"ε = {width} m, mL = {L}")
    panels[0].set(ylabel=r"$\rho^{(2)}_{L,\epsilon}(E)$")
    panels[2].legend()
    return figure


def volume_against_length(_: Study) -> Figure:
    """Theory: the size of the finite-volume shift against the length of the box. Its envelope falls like exp(-μL)
    (dashed), with μ = m for the Gaussian."""
    figure, panels = new_figure(2, width=8)
    for axes, (energy, width, kernel) in zip(panels, [(3, 1, "g"), (6, 0.5, "c0")], strict=True):
        lengths = np.linspace(5, 30, 26 if kernel == "g" else 300)
        if kernel == "g":  # too small for double precision
            shifts = np.abs([finite_volume_shift(energy, width, kernel, L) for L in lengths])
        else:
            in_boxes = np.ravel([smeared_in_volume(energy, width, kernel, L) for L in lengths])
            shifts = np.abs(in_boxes - TWO_PARTICLES.smeared(energy, width, kernel))
        mu = decay_rate(energy, width, kernel)
        decay = np.exp(-mu * lengths)
        axes.semilogy(lengths, shifts, label="shift")
        axes.semilogy(lengths, 2 * decay * np.max((shifts / decay)[lengths > 15]), "k--", label=f"μ = {mu:.3g} m")
        axes.set(xlabel="$mL$", ylabel=r"$|\Delta\rho|$", title=f"{kernel}, E = {energy} m, ε = {width} m")
        axes.legend()
    return figure


FIGURES: list[Callable] = [
    correlator_continuum, tradeoff, time_slices, finite_size, low_energy_continuum, fixed_width,
    high_energy_continuum, zero_width_fit, density, volume_against_energy, volume_against_length, boxes, levels,
    sectors,
]  # fmt: skip
"""In the paper's order, and then our own."""
