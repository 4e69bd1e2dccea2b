"""The verdicts: each claim of the paper as a comparison within errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from o3val.analysis.lattices import Lattice
from o3val.check import Agreement, Comparison, Exclusion, target_labels
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.formats.stored.ensemble import Ensemble
from o3val.statistics import Estimate, estimate
from o3val.validation.paper import ladder
from o3val.validation.paper.analysis import DISTANCE, FIXED_WIDTHS, PROBES, Study
from o3val.validation.paper.boxes import LARGE, Box, fall
from o3val.validation.paper.level_checks import fresh_level_checks, level_checks, rival_checks
from o3val.validation.paper.published import DOUBLED, EXCLUDED, FRESH, MASSES, STORED

TOLERANCES = (
    f"An agreement passes within {STORED:g} errors, or {FRESH:g} for a fresh simulation. "
    f"An exclusion passes beyond {STORED:g}, or {EXCLUDED:g} if it is of another phase shift or of a power law."
)
SMALLEST = "C1", "C2", "C3", "D1"  # the boxes in which scattering changes C by a percent or more
LOW_POWER = 4
PROBE_LABELS = target_labels(PROBES.energy, PROBES.width)


def _compare(name: str, ours: Estimate, theirs: Estimate, tolerance: float = STORED) -> Agreement:
    return Agreement(name, ours.value, theirs.value, np.hypot(ours.error, theirs.error), tolerance)


def _same_correlator(name: str, ours: Ensemble, theirs: Ensemble, tau: int, tolerance: float = STORED) -> Agreement:
    return _compare(name, estimate(ours.correlator[:, tau]), estimate(theirs.correlator[:, tau]), tolerance)


def ward_identity(name: str, ensemble: Ensemble, tolerance: float = STORED) -> Agreement:
    """Check that Σ C(τ) over all T slices is 2β <σ·σ>, up to O(exp(-mL))."""
    p = ensemble.parameters
    times = np.arange(ensemble.parameters.T)
    left = ensemble.correlator[:, np.minimum(times, p.T - times)].sum(axis=1)
    right = 2 * p.beta * ensemble.link_energy
    return Agreement(f"{name}: Ward identity", left.mean(), right.mean(), estimate(left - right).error, tolerance)


def fresh_checks(study: Study, fresh: Ensemble) -> list[Comparison]:
    stored = study.ensembles["A1"]
    lattice = Lattice.from_ensemble(fresh)
    checks = [
        _compare("fresh A1: a m⋆ against the paper", lattice.mass, MASSES["A1"], FRESH),
        ward_identity("fresh A1", fresh, FRESH),
        _compare(
            "fresh A1: link energy against stored", estimate(fresh.link_energy), estimate(stored.link_energy), FRESH
        ),
    ]
    checks += [_same_correlator(f"fresh A1: C({tau}) against stored", fresh, stored, tau, FRESH) for tau in (1, 5, 22)]
    result = study.probe(lattice, lam="calibrated")
    truth = O3.smeared(PROBES.energy, PROBES.width)
    return [*checks, Agreement("fresh A1: smeared ρ", result.rho, truth, result.error, FRESH, labels=PROBE_LABELS)]


def scale_checks(study: Study) -> list[Comparison]:
    return [_compare(f"{name}: a m⋆ against the paper", study.lattices[name].mass, MASSES[name]) for name in MASSES]


def ensemble_checks(study: Study) -> list[Comparison]:
    checks: list[Comparison] = []
    for name, ensemble in study.ensembles.items():
        checks.append(ward_identity(name, ensemble))
        if ensemble.parameters.replicas > 1:
            ordered, random = (estimate(ensemble.link_energy[ensemble.replica % 2 == parity]) for parity in (0, 1))
            checks.append(_compare(f"{name}: link energy, ordered against random start", ordered, random))
    return checks


def stability_checks(study: Study) -> list[Comparison]:
    """Vary the analysis. Variations share their data with the default, so the larger of the two errors is used."""
    checks: list[Comparison] = []
    default = study.probe()
    for name, results in study.variations.items():
        values = np.concatenate([each.rho for each in results.values()])
        errors = np.concatenate([np.maximum(each.error, default.error) for each in results.values()])
        labels = [f"{choice}, {target}" for choice in results for target in PROBE_LABELS]
        checks.append(
            Agreement(f"A1: stable under {name}", values, np.tile(default.rho, len(results)), errors, labels=labels)
        )
    return checks


def continuum_checks(study: Study) -> list[Comparison]:
    truth = Estimate(DISTANCE * float(O3.correlator(DISTANCE)), 0)
    name = f"continuum t C(t) at m⋆ t = {DISTANCE}"
    checks: list[Comparison] = [_compare(name, study.scaled_correlator_limit, truth)]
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
        _same_correlator(f"{name}: C({tau}) against A4", study.ensembles[name], study.ensembles["A4"], tau)
        for name in DOUBLED.values()
        for tau in (10, 90)
    ]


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


def _over_energies(name: str, study: Study, rung: ladder.Rung) -> Agreement:
    budget = study.budget(rung)
    labels = [f"E = {energy:g}" for energy in rung.energies]
    return Agreement(name, budget.value, rung.truth(), budget.error, labels=labels)


def _excess_at_top(rung: ladder.Rung, value: float) -> float:
    """Give what a result at the highest energy holds beyond two particles."""
    return value - rung.truth(TWO_PARTICLES)[-1]


def bounds_checks(study: Study) -> list[Comparison]:
    """Check the bounds. The error is the half width of the interval, so the tolerance is one."""
    checks: list[Comparison] = []
    rung = ladder.BOUNDED
    for name, result in study.climb(rung).results.items():
        centre, half = result.rho[-1], result.error[-1]
        excess = _excess_at_top(rung, centre)
        checks += [
            Agreement(
                f"{name}: bounds at E = 40, ε = 19 hold the exact value", centre, rung.truth()[-1], half, tolerance=1
            ),
            Exclusion(f"{name}: they exclude two particles alone", excess, 0, half, tolerance=1),
        ]
    return checks


def smeared_checks(study: Study) -> list[Comparison]:
    budget = study.budget(ladder.SMEARED)
    excess = _excess_at_top(ladder.SMEARED, budget.value[-1])
    return [
        _over_energies("smeared ρ at ε = (E - 2)/2", study, ladder.SMEARED),
        Exclusion("smeared ρ at E = 40, ε = 19 exceeds two particles alone", excess, 0, budget.error[-1]),
    ]


def published_checks(study: Study) -> list[Comparison]:
    return [_over_energies("ρ(E), the paper's recipe", study, ladder.PUBLISHED)]


def density_checks(study: Study) -> list[Comparison]:
    budget = study.budget(ladder.MODELLED)
    return [
        _over_energies("ρ(E), λ calibrated", study, ladder.MODELLED),
        _over_energies("ρ(E), λ star", study, ladder.MODELLED_STAR),
        Agreement("ρ(40), λ calibrated", budget.value[-1], ladder.MODELLED.truth()[-1], budget.error[-1]),
    ]


def bayes_checks(study: Study) -> list[Comparison]:
    return [
        _over_energies("bayes at ε = E/5", study, ladder.BAYESIAN),
        _over_energies("bayes with the smooth prior", study, ladder.BAYESIAN_SMOOTH),
    ]


CLAIMS: dict[str, Callable] = {
    "The scale agrees with the paper's": scale_checks,
    "The ensembles are normalised and thermalised": ensemble_checks,
    "HLT is stable under choices that should not matter": stability_checks,
    "Volume effects are as small as predicted": volume_checks,
    "The measured levels have the exact phase shift and weights": level_checks,
    "They exclude other phase shifts and other weights": rival_checks,
    "Lüscher's levels and weights give the effect of a small box": box_checks,
    "Free particles are excluded": scattering_checks,
    "The effect of a box falls exponentially": decay_checks,
    "The continuum limit at fixed widths is right": continuum_checks,
    "Rung 0: positivity alone shows four particles": bounds_checks,
    "Rung 1: the smeared density is right, and shows four particles": smeared_checks,
    "Rung 2: the paper's recipe gives the exact density": published_checks,
    "Rung 3: the smooth model gives the exact density": density_checks,
    "Rung 4: the Bayesian prior gives the exact smeared density": bayes_checks,
}


def stored_checks(study: Study) -> list[Comparison]:
    return [replace(check, claim=claim) for claim, group in CLAIMS.items() for check in group(study)]


def checks_of_fresh_runs(study: Study, a1: Ensemble, pairs: Ensemble) -> list[Comparison]:
    checks = fresh_checks(study, a1) + fresh_level_checks(study, pairs)
    return [replace(check, claim="A fresh simulation reproduces the stored one") for check in checks]
