"""The verdicts: each claim of the paper as a comparison within errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from o3val import exact
from o3val.analysis.lattices import Lattice
from o3val.formats.ensemble import Ensemble
from o3val.statistics import Estimate, estimate
from o3val.types import Array, Row
from o3val.validation import ladder
from o3val.validation.paper import DOUBLED, MASSES
from o3val.validation.study import DISTANCE, FIXED_WIDTHS, PROBE, VOLUME_ENERGIES, Study

FRESH, STORED = 4.0, 3.0  # tolerances in errors: a fresh run is redrawn often, so it gets the wider one


@dataclass(frozen=True)
class Check:
    name: str
    measured: float
    expected: float
    error: float
    tolerance: float = STORED
    excludes: bool = False
    """whether `measured` must lie above `expected` by the tolerance, and not within it"""
    claim: str = ""

    @property
    def pull(self) -> float:
        return (self.measured - self.expected) / self.error

    @property
    def passed(self) -> bool:
        return bool(self.pull >= self.tolerance if self.excludes else abs(self.pull) <= self.tolerance)

    def row(self) -> Row:
        return vars(self) | {"pull": self.pull, "passed": self.passed}


def _compare(name: str, ours: Estimate, theirs: Estimate, tolerance: float = STORED) -> Check:
    return Check(name, ours.value, theirs.value, float(np.hypot(ours.error, theirs.error)), tolerance)


def _worst(name: str, labels: Sequence[Any] | Array, values: Array, expected: Array, errors: Array) -> Check:
    i = int(np.argmax(np.nan_to_num(np.abs(values - expected) / errors, nan=np.inf)))
    return Check(f"{name}, worst of {len(values)} ({labels[i]})", values[i], expected[i], errors[i])


def ward_identity(name: str, ensemble: Ensemble, tolerance: float = STORED) -> Check:
    """Σ C(τ) over all T slices is 2β <σ·σ>, up to O(exp(-mL))."""
    p, times = ensemble.parameters, np.arange(ensemble.parameters.T)
    left, right = ensemble.correlator[:, np.minimum(times, p.T - times)].sum(axis=1), 2 * p.beta * ensemble.link_energy
    return Check(f"{name}: Ward identity", left.mean(), right.mean(), estimate(left - right).error, tolerance)


def fresh_checks(study: Study, fresh: Ensemble) -> list[Check]:
    stored, lattice = study.ensembles["A1"], Lattice.from_ensemble(fresh)
    checks = [
        _compare("fresh A1: a m⋆ against the paper", lattice.mass, MASSES["A1"], FRESH),
        ward_identity("fresh A1", fresh, FRESH),
        _compare(
            "fresh A1: link energy against stored", estimate(fresh.link_energy), estimate(stored.link_energy), FRESH
        ),
    ]
    for tau in 1, 5, 22:
        pair = estimate(fresh.correlator[:, tau]), estimate(stored.correlator[:, tau])
        checks.append(_compare(f"fresh A1: C({tau}) against stored", *pair, FRESH))
    result, truth = study.probe(lattice), exact.spectrum().smeared(PROBE.energy, PROBE.width)
    return [*checks, Check("fresh A1: smeared ρ at E = 3, ε = 1", result.rho[0], truth[0], result.error[0], FRESH)]


def scale_checks(study: Study) -> list[Check]:
    return [
        _compare(f"{name}: a m⋆ against the paper", each.mass, MASSES[name]) for name, each in study.lattices.items()
    ]


def ensemble_checks(study: Study) -> list[Check]:
    checks = []
    for name, ensemble in study.ensembles.items():
        checks.append(ward_identity(name, ensemble))
        if ensemble.parameters.replicas > 1:
            starts = (estimate(ensemble.link_energy[ensemble.replica % 2 == parity]) for parity in (0, 1))
            checks.append(_compare(f"{name}: link energy, ordered against random start", next(starts), next(starts)))
    return checks


def stability_checks(study: Study) -> list[Check]:
    """Variations share their data with the default, so the larger of the two errors is used."""
    checks, default = [], study.variations["constraint"]["none"]
    for name, results in study.variations.items():
        values, errors = np.array([(each.rho[0], max(each.error[0], default.error[0])) for each in results.values()]).T
        checks.append(
            _worst(f"A1: stable under {name}", list(results), values, np.full(len(values), default.rho[0]), errors)
        )
    return checks


def continuum_checks(study: Study) -> list[Check]:
    truth = Estimate(DISTANCE * float(exact.spectrum().correlator(DISTANCE)), 0)
    checks = [_compare(f"continuum t C(t) at m⋆ t = {DISTANCE}", study.scaled_correlator_limit, truth)]
    for rule, continuum in study.fixed_width.items():
        t, budget = continuum.targets, continuum.budget()
        expected = exact.spectrum().smeared(t.energy, t.width, t.kernel)
        for kernel in dict(FIXED_WIDTHS):
            own = t.kernel == kernel
            labels = [f"E = {e:g}, ε = {w:g}" for e, w in zip(t.energy[own], t.width[own], strict=True)]
            checks.append(
                _worst(f"smeared ρ, {kernel}, λ {rule}", labels, budget.value[own], expected[own], budget.error[own])
            )
    return checks


def volume_checks(study: Study) -> list[Check]:
    """A4 - B1 and A4 - B2 against the theory that gives the volume error of rungs 1 and 3."""
    measured = study.volume_shifts(ladder.SMEARED.targets(VOLUME_ENERGIES))
    finest, labels, columns = measured.on_lattices[-1], [], []
    for side, name in DOUBLED.items():
        here, there = (ladder.predicted_shift(each, study.lattices[each], finest, side) for each in ("A4", name))
        shift, error = measured.shift(side)
        columns.append([shift, here - there, error])
        labels += [f"Δ_{side}, E = {energy:g}" for energy in VOLUME_ENERGIES]
    return [_worst("B1 and B2 against the predicted shifts", labels, *np.hstack(columns))]


def _over_energies(name: str, study: Study, rung: ladder.Rung) -> Check:
    budget, labels = study.budget(rung), [f"E = {energy:g}" for energy in rung.energies]
    return _worst(name, labels, budget.value, rung.truth(exact.spectrum()), budget.error)


def _at_top(name: str, study: Study, rung: ladder.Rung, particles: int | None = None) -> Check:
    """At the highest energy: agreement with the exact density, or the exclusion of one sector alone."""
    budget, truth = study.budget(rung), rung.truth(exact.spectrum(particles))
    return Check(name, budget.value[-1], truth[-1], budget.error[-1], excludes=particles is not None)


def bounds_checks(study: Study) -> list[Check]:
    """The error is the half width of the interval, so the tolerance is one."""
    checks, rung = [], ladder.BOUNDED
    full, two = (rung.truth(exact.spectrum(particles))[-1] for particles in (None, 2))
    for name, result in study.climb(rung).results.items():
        found = Check(
            f"{name}: bounds at E = 40, ε = 19 hold the exact value", result.rho[-1], full, result.error[-1], 1
        )
        checks += [found, replace(found, name=f"{name}: they exclude two particles alone", expected=two, excludes=True)]
    return checks


def bayes_checks(study: Study) -> list[Check]:
    rung = ladder.BAYESIAN
    return [_over_energies("bayes at ε = E/5", study, rung), _at_top("bayes at E = 40, ε = 8", study, rung)]


def smeared_checks(study: Study) -> list[Check]:
    return [
        _over_energies("smeared ρ at ε = (E - 2)/2", study, ladder.SMEARED),
        _at_top("smeared ρ at E = 40, ε = 19", study, ladder.SMEARED),
        _at_top("smeared ρ at E = 40, ε = 19 exceeds two particles alone", study, ladder.SMEARED, particles=2),
    ]


def published_checks(study: Study) -> list[Check]:
    """One energy only: in closure tests this recipe's pulls have tails that the worst of 37 would often meet."""
    return [_at_top("ρ(40), the paper's recipe", study, ladder.PUBLISHED)]


def density_checks(study: Study) -> list[Check]:
    checks = []
    for rule, rung in ("calibrated", ladder.MODELLED), ("star", ladder.MODELLED_STAR):
        checks += [_over_energies(f"ρ(E), λ {rule}", study, rung), _at_top(f"ρ(40), λ {rule}", study, rung)]
    return checks


CLAIMS = {
    "The scale agrees with the paper's": scale_checks,
    "The ensembles are normalised and thermalised": ensemble_checks,
    "HLT is stable under choices that should not matter": stability_checks,
    "Volume effects are as small as predicted": volume_checks,
    "The continuum limit at fixed widths is right": continuum_checks,
    "Rung 0: positivity alone shows four particles": bounds_checks,
    "Rung 1: the smeared density is right, and shows four particles": smeared_checks,
    "Rung 2: the paper's recipe gives the exact density": published_checks,
    "Rung 3: the smooth model gives the exact density": density_checks,
    "Rung 4: the Bayesian prior gives the exact smeared density": bayes_checks,
}


def all_checks(study: Study, fresh: Ensemble) -> list[Check]:
    groups = {"A fresh simulation reproduces the stored one": fresh_checks(study, fresh)}
    groups |= {claim: group(study) for claim, group in CLAIMS.items()}
    return [replace(check, claim=claim) for claim, checks in groups.items() for check in checks]
