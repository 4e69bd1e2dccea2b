"""The paper's results, from the stored ensembles. An agreement is held to three errors, as in `o3val validate`."""

import numpy as np
import pytest

from o3val import exact
from o3val.analysis import zero_width
from o3val.lattice.diagnostics import diagnose
from o3val.validation import checks, ladder
from o3val.validation.paper import SPACINGS

ENERGIES = ladder.MODELLED.energies
MODEL = "the limit ε → 0 has errors of a few percent, and is held to three of them"


@pytest.fixture
def hold(study, claim):
    return lambda group, **options: [claim.holds(check, **options) for check in group(study)]


def test_the_scale_agrees_with_the_papers(hold):
    hold(checks.scale_checks, precision=0.002)


def test_the_ensembles_obey_the_ward_identity_from_either_start(hold):
    hold(checks.ensemble_checks)


def test_hlt_is_stable_under_tmax_thinning_and_constraints(hold):
    hold(checks.stability_checks)


def test_doubling_either_side_of_the_lattice_changes_nothing(hold):
    hold(checks.volume_checks)


def test_the_continuum_limit_at_fixed_widths_is_exact_for_all_four_kernels(hold):
    hold(checks.continuum_checks)


def test_positivity_alone_shows_four_particles(hold):
    hold(checks.bounds_checks, blunt="bounds are as wide as positivity leaves them")


def test_the_smeared_density_is_exact_and_shows_four_particles(hold):
    hold(checks.smeared_checks)


def test_the_papers_recipe_gives_the_exact_density(hold):
    hold(checks.published_checks, blunt="the paper's recipe has errors of 10%, chiefly from the order of its series")


def test_the_smooth_model_gives_the_exact_density(hold):
    hold(checks.density_checks)


def test_the_bayesian_prior_gives_the_exact_smeared_density(hold):
    hold(checks.bayes_checks, blunt="the prior allows narrow states, which these data cannot exclude")


def test_rung_2_adds_the_systematic_errors_to_each_point_before_the_fit(study):
    """Sec. V A, written out as one generalised least-squares fit."""
    limit, budget = study.climb(ladder.PUBLISHED), study.budget(ladder.PUBLISHED)
    continuum, t = limit.continuum, limit.continuum.targets
    assert np.all(continuum.weights[0] != 0) and not budget.reconstruction.any()
    for result in continuum.on_lattices:
        assert result.stat**2 == pytest.approx(result.variance, rel=1e-6)  # √B
        assert result.mismatch == pytest.approx(result.variance, rel=1e-6)  # λ⋆
    used = np.flatnonzero(limit.weights[-1, 0])
    systematic = np.ptp(continuum.variants, axis=0) + sum(abs(continuum.shift(side)[0]) for side in "LT")
    inverse = np.linalg.inv((continuum.covariance + np.diag(systematic**2))[np.ix_(used, used)])
    series = zero_width.expansion_matrix(t.width[used] / 38, t.kernel[used], 4)
    covariance = np.linalg.inv(series.T @ inverse @ series)
    assert budget.value[-1] == pytest.approx((covariance @ series.T @ inverse @ continuum.variants[0, used])[0])
    assert budget.error[-1] ** 2 == pytest.approx(covariance[0, 0] + budget.zero_width[-1] ** 2)


def test_the_papers_recipe_reaches_16_percent_at_40_m(study, claim):
    errors = study.budget(ladder.PUBLISHED).error / exact.density(ENERGIES)
    claim.at_most("rung 2: median error", np.median(errors), 0.2)
    claim.at_most("rung 2: error at 40 m", errors[-1], 0.16)


def test_smeared_densities_are_precise_enough_to_tell_the_kernels_apart(study, claim):
    continuum = study.fixed_width["calibrated"]
    t, budget = continuum.targets, continuum.budget()
    own = (t.energy == 3) & (t.width == 2)
    truth = exact.spectrum().smeared(3, 2, t.kernel[own])
    claim.at_least("spread of the four kernels, in the largest error", np.ptp(truth) / budget.error[own].max(), 4)


def test_scale_is_known_to_0_15_percent(study, claim):
    masses = [study.lattices[name].mass for name in SPACINGS]
    claim.at_most("largest error of a m⋆", max(mass.error / mass.value for mass in masses), 0.0015)


def test_every_ensemble_is_thermalised(study, claim):
    for name, ensemble in study.ensembles.items():
        found, p = diagnose(ensemble), ensemble.parameters
        assert ensemble.complete and p.replicas >= 2
        claim.at_least(f"{name}: thermalisation over τ_int", p.thermalize / (found.tau * p.bin), 20)
        claim.at_most(f"{name}: drift of the first bins, in errors", found.drift, 4)


def test_continuum_limit_removes_artefacts_that_the_coarsest_lattice_shows(study, claim):
    truth, (coarse, error), limit = (
        float(exact.spectrum().correlator(0.5)) / 2,
        study.scaled_correlators[:, 0],
        study.scaled_correlator_limit,
    )
    claim.at_least("A1: t C(t) off the continuum, in errors", abs(coarse - truth) / error, 4)
    claim.agrees("continuum t C(t)", limit.value, truth, limit.error, sigmas=3, precision=0.002)


def test_density_at_40_m_shows_the_four_particle_states(study, claim):
    budget = study.budget(ladder.MODELLED)
    value, error = budget.value[-1], budget.error[-1]
    claim.agrees("rung 3: ρ(40)", value, float(exact.density(40)), error, sigmas=3, precision=0.05, blunt=MODEL)
    claim.at_least("rung 3: ρ(40) above two particles alone, in errors", (value - exact.density(40, 2)) / error, 3)
