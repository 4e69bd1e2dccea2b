"""The verdicts: each claim of the paper as a comparison within errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from o3val.analysis.levels import NUMBERS, QUANTITIES
from o3val.check import Agreement, Comparison, Exclusion, target_labels
from o3val.ensemble import Ensemble
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.kernels import Targets
from o3val.statistics import Estimate, estimate
from o3val.validation.paper import analyses, sectors
from o3val.validation.paper.boxes import LARGE, Box, fall
from o3val.validation.paper.levels import other_phase_shifts, weights_without_slope
from o3val.validation.paper.published import DOUBLED, EXCLUDED, FRESH, MASSES, STORED
from o3val.validation.paper.study import DISTANCE, FIXED_WIDTHS, PROBES, Study
from o3val.wording import cell_text

TOLERANCES = (
    f"An agreement passes within {STORED:g}σ, or {FRESH:g}σ for a fresh simulation. "
    f"An exclusion passes beyond {STORED:g}σ, or {EXCLUDED:g}σ if it is of another phase shift or of a power law."
)
SMALLEST = "C1", "C2", "C3", "D1"  # the boxes in which scattering changes C by a percent or more
LOW_POWER = 4
PROBE_LABELS = target_labels(PROBES.energy, PROBES.width)
LABELS = [f"n = {n}" for n in NUMBERS]


def compare(name: str, ours: Estimate, theirs: Estimate, tolerance: float = STORED) -> Agreement:
    return Agreement(name, ours.value, theirs.value, np.hypot(ours.error, theirs.error), tolerance)


def same_correlator(name: str, ours: Ensemble, theirs: Ensemble, tau: int, tolerance: float = STORED) -> Agreement:
    return compare(name, estimate(ours.correlator[:, tau]), estimate(theirs.correlator[:, tau]), tolerance)


def ward_identity(name: str, ensemble: Ensemble, tolerance: float = STORED) -> Agreement:
    """Check that Σ C(τ) over all T slices is 2β <σ·σ>, up to O(exp(-mL))."""
    p = ensemble.parameters
    times = np.arange(ensemble.parameters.T)
    left = ensemble.correlator[:, np.minimum(times, p.T - times)].sum(axis=1)
    right = 2 * p.beta * ensemble.link_energy
    return Agreement(f"{name}: Ward identity", left.mean(), right.mean(), estimate(left - right).error, tolerance)


def scale_checks(study: Study) -> list[Comparison]:
    return [compare(f"{name}: a m⋆ against the paper", study.lattice(name).mass, MASSES[name]) for name in MASSES]


def ensemble_checks(study: Study) -> list[Comparison]:
    checks: list[Comparison] = []
    for name, ensemble in study.ensembles.items():
        checks.append(ward_identity(name, ensemble))
        if ensemble.parameters.replicas > 1:
            ordered, random = (estimate(ensemble.link_energy[ensemble.replica % 2 == parity]) for parity in (0, 1))
            checks.append(compare(f"{name}: link energy, ordered against random start", ordered, random))
    return checks


def stability_checks(study: Study) -> list[Comparison]:
    """Hold each variation to the larger of its own error and the quoted one, since the two share their data."""
    checks: list[Comparison] = []
    quoted = study.stability.quoted
    rows = [row | {"target": i} for i, own in enumerate(study.stability.by_target) for row in own]
    for name in dict.fromkeys(row["varied"] for row in rows):
        own = [row for row in rows if row["varied"] == name]
        values, errors, targets = (np.array([row[field] for row in own]) for field in ("rho", "error", "target"))
        labels = [f"{cell_text(row['value'])}, {PROBE_LABELS[row['target']]}" for row in own]
        errors = np.maximum(errors, quoted.error[targets])
        checks.append(Agreement(f"A1: stable under {name}", values, quoted.rho[targets], errors, labels=labels))
    return checks


def continuum_checks(study: Study) -> list[Comparison]:
    limit, truth = study.scaled_correlator, DISTANCE * float(O3.correlator(DISTANCE))
    name = f"continuum t C(t) at m⋆ t = {DISTANCE}"
    checks: list[Comparison] = [Agreement(name, limit.value[0], truth, limit.error[0])]
    for rule, continuum in study.fixed_width.items():
        t = continuum.targets
        budget = continuum.budget()
        expected = O3.smeared(t.energy, t.width, t.kernel)
        for kernel in dict(FIXED_WIDTHS):
            own = t.kernel == kernel
            name = f"smeared ρ, {kernel}, λ {rule}"
            labels = target_labels(t.energy[own], t.width[own])
            checks.append(Agreement(name, budget.value[own], expected[own], budget.error[own], labels=labels))
    return checks


def volume_checks(study: Study) -> list[Comparison]:
    """Compare the large boxes with A4. At mL = 32 and mT = 16, theory changes these slices by less than 1e-6."""
    return [
        same_correlator(f"{name}: C({tau}) against A4", study.ensembles[name], study.ensembles["A4"], tau)
        for name in DOUBLED.values()
        for tau in (10, 90)
    ]


def level_checks(study: Study) -> list[Comparison]:
    """Compare the continuum limit of the energies, the phase shifts and the weights with Eqs. (C3) to (C6)."""
    limit = study.levels["continuum"]
    names = [f"levels at mL = {limit.mL:g}: {name.replace('_', ' ')}" for name in QUANTITIES]
    rows = zip(names, limit.values, limit.exact, limit.error, strict=True)
    return [Agreement(name, value, exact, error, STORED, labels=LABELS) for name, value, exact, error in rows]


def exclusion_checks(study: Study) -> list[Comparison]:
    """Exclude other phase shifts on each level, and the weights without dδ/dk on the first, where that term is largest.

    A phase shift is defined up to a multiple of π, so the distance to another one is the least such difference.
    """
    limit = study.levels["continuum"]
    _, phase_shift, weight = limit.values
    _, phase_error, weight_error = limit.error
    energy = limit.exact.energy
    checks = []
    for name, other in other_phase_shifts(energy).items():
        distance = np.abs((phase_shift - other + np.pi / 2) % np.pi - np.pi / 2)
        checks.append(Exclusion(f"distance of δ from {name}", distance, 0, phase_error, EXCLUDED, labels=LABELS))
    excess = weights_without_slope(energy, limit.mL)[0] - weight[0]
    return [*checks, Exclusion("excess of the first weight without dδ/dk", excess, 0, weight_error[0])]


def box_check(box: Box, tolerance: float = STORED) -> Agreement:
    """Compare the effect of a box itself, so that the sensitivity is a fraction of that effect."""
    name = f"{box.name}: C_box / C_large - 1 at mL = {box.mL:.1f}"
    if np.all(np.abs(box.predicted) / 2 < (tolerance + 1) * box.total_error):  # half of it might well pass too
        name += ", which only bounds the theory"
    labels = [f"mt = {mt:.1f}" for mt in box.mt]
    return Agreement(name, box.shift, box.predicted, box.total_error, tolerance, labels=labels)


def free_check(box: Box, tolerance: float = EXCLUDED) -> Exclusion:
    """Exclude free particles, at the distance where theory, not the data, expects the two furthest apart."""
    i = np.argmax((box.predicted - box.free) / box.total_error)
    name = f"{box.name}: above free particles at mt = {box.mt[i]:.1f}"
    return Exclusion(name, box.shift[i] - box.free[i], 0, box.total_error[i], tolerance)


def box_checks(study: Study) -> list[Comparison]:
    return [box_check(box) for box in study.boxes.values()]


def scattering_checks(study: Study) -> list[Comparison]:
    return [free_check(study.boxes[name]) for name in SMALLEST]


def decay_checks(study: Study) -> list[Comparison]:
    """Check the fall with mL at mt = 1, over the boxes of one β.

    The prediction goes through the same fit as the data.
    """
    boxes = [study.boxes[name] for name, large in LARGE.items() if large == "C0"]
    mL = np.array([box.mL for box in boxes])
    shift, predicted, error = np.transpose([(box.shift[1], box.predicted[1], box.total_error[1]) for box in boxes])
    rate = fall(mL, shift, error)
    power = fall(np.log(mL), shift, error)
    return [
        Agreement("rate of the fall in mL", rate.value, fall(mL, predicted, error).value, rate.error),
        Exclusion(f"a power of 1/L would exceed {LOW_POWER}", power.value, LOW_POWER, power.error, EXCLUDED),
    ]


def sector_checks(study: Study) -> list[Comparison]:
    limit, distances = study.short_distances, sectors.DISTANCES
    labels = [f"mt = {distance:g}" for distance in distances]
    curve = Agreement("continuum t C(t)", limit.value, distances * O3.correlator(distances), limit.error, labels=labels)
    ratios = sectors.weigh(limit)
    weights = [Agreement(f"ρ{n} over the exact one", ratio.value, 1, ratio.error) for n, ratio in ratios.items()]
    return [curve, *weights, Exclusion("ρ6 lies above zero", ratios[6].value, 0, ratios[6].error)]


def _over_energies(name: str, study: Study, analysis: analyses.Analysis) -> Agreement:
    budget = study.budget(analysis)
    labels = [f"E = {energy:g}" for energy in analysis.energies]
    return Agreement(name, budget.value, analysis.truth(), budget.error, labels=labels)


def _above_two_particles(place: str, study: Study, analysis: analyses.Analysis) -> Exclusion:
    """Check what the result at the highest energy holds beyond two particles."""
    budget = study.budget(analysis)
    excess = budget.value[-1] - analysis.truth(TWO_PARTICLES)[-1]
    return Exclusion(f"smeared ρ at {place} exceeds two particles alone", excess, 0, budget.error[-1])


def bounds_checks(study: Study) -> list[Comparison]:
    """Check the bounds. The error is the half width of the interval, so the tolerance is one."""
    checks: list[Comparison] = []
    exact, two_particles = (analyses.BOUNDED.truth(each)[-1] for each in (O3, TWO_PARTICLES))
    on_a3 = analyses.on_lattice(study.lattice("A3"), Targets.broadcast(40, 19), method="bounds")
    on_a4 = study.budget(analyses.BOUNDED)
    for name, centre, half in ("A3", on_a3.rho[0], on_a3.error[0]), ("A4", on_a4.value[-1], on_a4.error[-1]):
        checks += [
            Agreement(f"{name}: bounds at E = 40, ε = 19 hold the exact value", centre, exact, half, tolerance=1),
            Exclusion(f"{name}: bounds exclude two particles alone", centre - two_particles, 0, half, tolerance=1),
        ]
    return checks


def smeared_checks(study: Study) -> list[Comparison]:
    return [
        _over_energies("smeared ρ at ε = (E - 2)/2", study, analyses.SMEARED),
        _above_two_particles("E = 40, ε = 19", study, analyses.SMEARED),
    ]


def fine_density_checks(study: Study) -> list[Comparison]:
    return [
        _over_energies("smeared ρ up to 160 m, at ε = (E - 2)/2", study, analyses.UP_TO_160),
        _above_two_particles("E = 160", study, analyses.UP_TO_160),
    ]


def published_checks(study: Study) -> list[Comparison]:
    return [_over_energies("ρ(E), the paper's recipe", study, analyses.PUBLISHED)]


def density_checks(study: Study) -> list[Comparison]:
    budget = study.budget(analyses.MODELLED)
    return [
        _over_energies("ρ(E), λ calibrated", study, analyses.MODELLED),
        _over_energies("ρ(E), λ star", study, analyses.MODELLED_STAR),
        Agreement("ρ(40), λ calibrated", budget.value[-1], analyses.MODELLED.truth()[-1], budget.error[-1]),
    ]


def bayes_checks(study: Study) -> list[Comparison]:
    return [
        _over_energies("bayes at ε = E/5", study, analyses.BAYESIAN),
        _over_energies("bayes with the smooth prior", study, analyses.BAYESIAN_SMOOTH),
    ]


CLAIMS: dict[str, Callable] = {
    "The scale agrees with the paper's": scale_checks,
    "The ensembles are normalised and thermalised": ensemble_checks,
    "HLT is stable under choices that should not matter": stability_checks,
    "Volume effects are as small as predicted": volume_checks,
    "The measured levels have the exact phase shift and weights": level_checks,
    "The measured levels exclude other phase shifts and weights": exclusion_checks,
    "Lüscher's levels and weights give the effect of a small volume": box_checks,
    "Free particles are excluded": scattering_checks,
    "The effect of a small volume falls exponentially": decay_checks,
    "The continuum limit at fixed widths is right": continuum_checks,
    "Analysis 0: positivity alone shows four particles": bounds_checks,
    "Analysis 1: the smeared density is right, and shows four particles": smeared_checks,
    "Analysis 2: the paper's recipe gives the exact density": published_checks,
    "Analysis 3: the smooth model gives the exact density": density_checks,
    "Analysis 4: the Bayesian prior gives the exact smeared density": bayes_checks,
    "The sectors of four and six particles have their exact weights": sector_checks,
    "The smeared density is right up to 160 m": fine_density_checks,
}


def stored_checks(study: Study) -> list[Comparison]:
    return [replace(check, claim=claim) for claim, group in CLAIMS.items() for check in group(study)]
