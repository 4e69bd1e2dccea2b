"""The paper's results, from the stored ensembles."""

import numpy as np
import pytest

from o3val import exact
from o3val.lattice.diagnostics import diagnose
from o3val.validation import checks, ladder
from o3val.validation.ladder import ENERGIES
from o3val.validation.paper import SPACINGS


@pytest.mark.parametrize("group", checks.CLAIMS.values())
def test_stored_ensembles_pass(group, study, claim):
    for check in group(study):
        if check.excludes:
            claim.between(f"{check.name}, in errors", check.pull, low=check.tolerance)
        else:
            claim.agrees(check.name, check.measured, check.expected, check.error, sigmas=check.tolerance)


def test_rung_2_is_the_published_recipe(study):
    continuum, budget = study.climb(ladder.PUBLISHED).continuum, study.budget(ladder.PUBLISHED)
    assert np.all(continuum.weights[0] != 0) and not budget.reconstruction.any()
    for result in continuum.on_lattices:
        assert result.stat**2 == pytest.approx(result.variance, rel=1e-6)  # √B
        assert result.mismatch == pytest.approx(result.variance, rel=1e-6)  # λ⋆
    weights = study.climb(ladder.PUBLISHED).weights[:, 0]
    assert budget.finite_L + budget.finite_T == pytest.approx(sum(abs(continuum.shift(s, weights)[0]) for s in "LT"))


def test_smeared_densities_are_precise_enough_to_tell_the_kernels_apart(study, claim):
    continuum = study.fixed_width["calibrated"]
    t, budget = continuum.targets, continuum.budget()
    own = (t.energy == 3) & (t.width == 2)
    truth = exact.spectrum().smeared(3, 2, t.kernel[own])
    for kernel, value, expected, error in zip(t.kernel[own], budget.value[own], truth, budget.error[own], strict=True):
        claim.agrees(f"continuum ρ(3, 2), {kernel}", value, expected, error, sigmas=3)
    claim.between("spread of the four kernels, in the largest error", np.ptp(truth) / budget.error[own].max(), low=4)


def test_scale_is_known_to_0_15_percent(study, claim):
    for name in SPACINGS:
        mass = study.lattices[name].mass
        claim.between(f"{name}: error of a m⋆ in %", 100 * mass.error / mass.value, high=0.15)


def test_every_ensemble_is_thermalised(study, claim):
    for name, ensemble in study.ensembles.items():
        found, p = diagnose(ensemble), ensemble.parameters
        assert ensemble.complete and p.replicas >= 2
        claim.between(f"{name}: thermalisation over τ_int", p.thermalize / (found.tau * p.bin), low=20)
        claim.between(f"{name}: drift of the first bins, in errors", found.drift, high=4)


def test_continuum_limit_removes_artefacts_that_the_coarsest_lattice_shows(study, claim):
    truth, coarse, limit = 0.2595032509 / 2, study.scaled_correlators[0], study.scaled_correlator_limit
    claim.between("A1: t C(t) off the continuum, in errors", abs(coarse.value - truth) / coarse.error, low=4)
    claim.agrees("continuum t C(t)", limit.value, truth, limit.error, sigmas=3, precision=0.002)


@pytest.mark.parametrize("rule", ["calibrated", "star"])
def test_density_agrees_with_the_exact_curve_from_4_to_40_m(rule, study, claim):
    budget = study.density[rule]
    pulls = np.abs(budget.value - exact.density(ENERGIES)) / budget.error
    claim.between(f"ρ(E), λ {rule}: largest pull", pulls.max(), high=2)
    claim.between(f"ρ(E), λ {rule}: share within one error", np.mean(pulls < 1), low=0.68)


def test_density_at_40_m_shows_the_four_particle_states(study, claim):
    budget = study.density["calibrated"]
    value, error = budget.value[-1], budget.error[-1]
    claim.agrees("rung 3: ρ(40)", value, float(exact.density(40)), error, sigmas=1, precision=0.05)
    claim.between("rung 3: ρ(40) above two particles alone, in errors", (value - exact.density(40, 2)) / error, low=4)
