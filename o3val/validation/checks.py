"""The verdicts: each claim of the paper as a comparison within errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from o3val import exact
from o3val.analysis.lattices import Lattice
from o3val.formats.ensemble import Ensemble
from o3val.statistics import Estimate, estimate
from o3val.types import Array, Row
from o3val.validation.paper import MASSES
from o3val.validation.study import DISTANCE, ENERGIES, FIXED_WIDTHS, PROBE, RULES, Study

FRESH, STORED = 4.0, 3.0  # tolerances in errors: a fresh run is redrawn often, so it gets the wider one


@dataclass(frozen=True)
class Check:
    name: str
    measured: float
    expected: float
    error: float
    tolerance: float = STORED

    @property
    def pull(self) -> float:
        return (self.measured - self.expected) / self.error

    @property
    def passed(self) -> bool:
        return bool(abs(self.pull) <= self.tolerance)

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


def density_checks(study: Study) -> list[Check]:
    checks, truth = [], exact.density(ENERGIES)
    for rule, budget in study.density.items():
        checks.append(_worst(f"ρ(E), λ {rule}", [f"E = {e:g}" for e in ENERGIES], budget.value, truth, budget.error))
        checks.append(Check(f"ρ(40), λ {rule}", budget.value[-1], truth[-1], budget.error[-1]))
    return checks


def all_checks(study: Study, fresh: Ensemble) -> list[Check]:
    groups = scale_checks, ensemble_checks, stability_checks, continuum_checks, density_checks
    return fresh_checks(study, fresh) + [check for group in groups for check in group(study)]


def check_table(checks: Sequence[Check]) -> tuple[list[str], list[list[Any]]]:
    rows = [
        [c.name, Estimate(c.measured, c.error), f"{c.expected:.7g}", f"{c.pull:+.1f}", "pass" if c.passed else "FAIL"]
        for c in checks
    ]
    return ["check", "measured", "expected", "pull", ""], rows


def verdict(study: Study, checks: Sequence[Check]) -> str:
    failed, budget = sum(not check.passed for check in checks), study.density[RULES[0]]
    value, error = budget.value[-1], budget.error[-1]
    return (
        (f"FAILED: {failed} of {len(checks)} checks. " if failed else f"Passed: all {len(checks)} checks. ")
        + f"ρ(40 m) = {Estimate(value, error)}, a {error / value:.1%} result, where "
        f"{exact.density(40.0):.4f} is exact; "
        f"two particles alone are {(value - exact.density(40.0, 2)) / error:.1f} errors away."
    )
