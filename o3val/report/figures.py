"""Counterparts of the paper's eleven figures. A function's docstring is its caption."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from o3val.analysis.continuum import POWERS, Continuum, abscissa, in_fit, measured_shift
from o3val.analysis.zero_width import CLOSING, ORDERS, RANGES, STRETCH, select
from o3val.exact.densities import O3, TWO_PARTICLES, perturbative_density
from o3val.exact.finite_volume import decay_rate, smeared_in_volume
from o3val.exact.volume_shift import finite_volume_shift
from o3val.report.box_figures import boxes, levels
from o3val.report.plotting import SMEARED, band, new_figure, points
from o3val.types import Array
from o3val.validation.paper.analyses import MODELLED, NUMBERED, on_lattice
from o3val.validation.paper.published import DOUBLED
from o3val.validation.paper.study import DISTANCE, FIXED_TARGETS, FIXED_WIDTHS, Study

ENERGY = r"$E/m_\ast$"


def _extrapolations(study: Study, values: Array, errors: Array, truth: float, label: str, first: int = 0) -> Figure:
    figure, panels = new_figure(3, sharey=True)
    for axes, r in zip(panels, sorted(POWERS), strict=True):
        x = 1e3 * abscissa(study.spacings, r)
        (slope, limit), covariance = np.polyfit(x[first:], values[first:], 1, w=1 / errors[first:], cov="unscaled")
        error = covariance[1, 1] ** 0.5
        points(axes, x[first:], values[first:], errors[first:], label="ensembles")
        points(axes, x[:first], values[:first], errors[:first], mfc="white", label="not in the fit" if first else None)
        points(axes, 0, limit, error, 1, label="a = 0")
        axes.axline((0, limit), slope=slope, color="C0", label="fit")
        axes.axhline(truth, color="k", ls="--", label="exact")
        axes.set(xlabel=rf"$10^3\,(am_\ast)^2\beta^{r}$")
        if r == POWERS[0]:
            for each in panels:
                band(each, limit, error, f"limit for r = {r}")
    panels[0].set(ylabel=label)
    panels[0].legend()
    return figure


def _smeared_extrapolations(study: Study, continuum: Continuum, energy: float, width: float) -> Figure:
    t = continuum.targets
    i = np.argmax((t.energy == energy) & np.isclose(t.width, width) & (t.kernel == "g"))
    values, errors = np.array([(each.rho[i], each.error[i]) for each in continuum.on_lattices]).T
    left_out = int(np.sum(~in_fit(study.spacings, t.energy[[i]])))
    return _extrapolations(study, values, errors, O3.smeared(energy, width)[0], SMEARED, left_out)


def correlator_continuum(study: Study) -> Figure:
    """Continuum limit of t C(t) at m⋆ t = 0.5, as its relative distance from the exact value. The fits in a² β^r
    leave out the coarsest lattice (open symbol). The band is the result for r = 3."""
    truth = DISTANCE * O3.correlator(DISTANCE)
    values, errors = 100 * study.scaled_correlators / truth
    return _extrapolations(study, values - 100, errors, 0, "Δ in %", first=1)


def tradeoff(study: Study) -> Figure:
    """The trade-off in λ on A1, for a Gaussian at E = 3 m⋆ and ε = m⋆. Left: ρ against the kernel's mismatch, with
    the result at λ⋆ as a band. Centre and right: the kernels at A/A[0] ≈ 0.1 and at λ⋆. Below E₀ (shaded) they are
    free."""
    figure, (left, *kernels) = new_figure(3)
    m = study.lattices["A1"].mass.value
    omega = np.linspace(1.7, 9, 300)
    for style, (name, result) in enumerate(study.variations["constraint"].items()):
        label = {"none": "no constraint"}.get(name, f"equal {name}")
        lam, mismatch, rho, stat = (each[:, 0] for each in result.scan(np.logspace(-2, 8, 41)).values())
        shown = (mismatch < 0.5) & (np.arange(41) % 3 == style)
        points(left, mismatch[shown], rho[shown], stat[shown], style, label=label)
        rough = study.probe(constraint=name, lam=lam[np.argmin(np.abs(np.log(mismatch / 0.1)))])
        for axes, each in zip(kernels, (rough, result), strict=True):
            axes.plot(omega, m * each.reconstructed_kernel(m * omega)[0], f"C{style}", label=label, lw=3 - style)
    default = study.probe()
    band(left, default.rho[0], default.error[0], r"at $\lambda_\ast$")
    left.legend(loc="lower left")
    left.set(xscale="log", xlabel="$A[g]/A[0]$", ylabel=SMEARED, ylim=(0.15, 0.45))
    for axes in kernels:
        axes.plot(omega, m * default.target_kernel(m * omega)[0], "k--", label="target")
        axes.axvspan(1.7, 2, color="0.9", label="below $E_0$")
        axes.set(xlabel=r"$\omega/m_\ast$", ylabel=r"$m_\ast\delta_\epsilon$", ylim=(-0.1, 0.5))
    kernels[1].legend()
    return figure


def time_slices(study: Study) -> Figure:
    """The same result against the last time slice in use (left) and the spacing of the slices (right). The band is
    the default. Slices that are hardly sampled are dropped, so the last point lies short of τ = 160."""
    figure, panels = new_figure(2, width=8, sharey=True)
    default = study.probe()
    m = study.lattices["A1"].mass.value
    for axes, name in zip(panels, ("tmax", "thinning"), strict=True):
        for choice, each in study.variations[name].items():
            points(axes, m * each.times[-1] if name == "tmax" else choice, each.rho[0], each.error[0])
        band(axes, default.rho[0], default.error[0], "default")
        axes.legend()
    panels[0].set(xlabel=r"$m_\ast t_{\rm max}$", ylabel=SMEARED)
    panels[1].set(xlabel=r"$\sigma_t/a$")
    return figure


def finite_size(study: Study) -> Figure:
    """The differences between A4 and the ensembles with twice its length (Δ_L) and twice its time extent (Δ_T),
    over their errors, at ε = 2 m⋆. Theory puts both at zero on this scale.
    Neighbouring points are strongly correlated."""
    figure, panels = new_figure(2, width=8, sharey=True)
    t = FIXED_TARGETS
    results = {name: on_lattice(study.lattices[name], t, lam="calibrated") for name in ("A4", "B1", "B2")}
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
    """Continuum limit of the Gaussian-smeared density at E = 3 m⋆ and ε = m⋆. The band is the result for r = 3."""
    return _smeared_extrapolations(study, study.fixed_width["calibrated"], 3, 1)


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
    return _smeared_extrapolations(study, study.run(MODELLED).continuum, 40, 1.2 * 38)


def zero_width_fit(study: Study) -> Figure:
    """Analysis 3: the limit ε → 0 at E = 14 m⋆. Left: the joint fit, a smooth model plus the series through ε⁴; c2's
    width is divided by √3.
    Right: the results of all orders p and ranges, with statistical errors. The band is the quoted result."""
    figure, (left, right) = new_figure(2, height=3.8)
    extrapolation = study.run(MODELLED)
    quoted = study.budget(MODELLED)
    i = list(MODELLED.energies).index(14)
    continuum = extrapolation.continuum
    t = continuum.targets
    values = continuum.variants[0]
    errors = extrapolation.errors
    fits = extrapolation.fits(14, CLOSING.model_terms[0])
    best = select(fits, ORDERS[0])
    for style, (kernel, stretch) in enumerate(STRETCH.items()):
        own = t.kernel[best.points] == kernel
        used = best.points[own]
        x = t.width[best.points[own]] / stretch
        points(left, x, values[used], errors[used], style, label=kernel)
        left.plot([0, *x], [best.weights @ values, *best.curve[own]], f"C{style}")
    for style, order in enumerate(ORDERS):
        budget = continuum.budget(np.array([fit.weights for fit in fits if fit.order == order]))
        x = RANGES + 0.012 * (style - 1)
        points(right, x, budget.value, budget.statistical, style + 3, label=f"p = {order}")
    left.plot([], [], "k", label="fit, in each colour")
    left.set(xlabel=r"$\epsilon/m_\ast$", ylabel=SMEARED)
    right.set(xlabel=r"$\epsilon_{\rm max}/(E - 2m_\ast)$", ylabel=r"$\rho(E)$")
    for axes in left, right:
        band(axes, quoted.value[i], quoted.error[i], "quoted")
        axes.axhline(MODELLED.truth()[i], color="k", ls="--", label="exact")
        axes.legend()
    return figure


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
]  # fmt: skip
"""In the paper's order, and then our own."""
