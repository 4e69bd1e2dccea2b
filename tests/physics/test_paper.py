"""The paper's results, from the stored ensembles. An agreement is held to three errors, as in `o3val validate`."""

import numpy as np
import pytest

from o3val import exact
from o3val.analysis import zero_width
from o3val.check import Check
from o3val.lattice.diagnostics import diagnose
from o3val.validation.paper import checks, ladder
from o3val.validation.paper.published import SPACINGS
from tests.support import statements

ENERGIES = ladder.MODELLED.energies
MODEL = "the limit ε → 0 has errors of a few percent, and is held to three of them"


@pytest.fixture
def hold(study, claim):
    """Claims each check of a group of `o3val validate`, which its report shows too."""

    def hold_each(group, **options):
        for check in group(study):
            claim.holds(check, **options)

    return hold_each


@statements.MASSES
def test_the_scale_agrees_with_the_papers(hold):
    """a m⋆ of Eq. (38) on each of our six ensembles, against the paper's Table II for the same β and size."""
    hold(checks.scale_checks, precision=0.002, symbol="am⋆")


@statements.WARD
def test_the_ensembles_obey_the_ward_identity_from_either_start(hold):
    """Σ C(τ) over all slices against 2β <σ·σ> on each ensemble, and <σ·σ> from an ordered against a random start."""
    hold(checks.ensemble_checks)


@statements.STABLE
def test_hlt_is_stable_under_tmax_thinning_and_constraints(hold):
    """The smeared ρ at E = 3 m on A1, with other time slices or a constraint, against that with the default choice."""
    hold(checks.stability_checks, symbol="ρ")


@statements.STABLE
def test_doubling_either_side_of_the_lattice_changes_nothing(hold):
    """C(10) and C(90) on B1 and B2, which have twice the L or twice the T, against those on A4."""
    hold(checks.volume_checks, symbol="C")


@statements.FIXED_WIDTH
def test_the_continuum_limit_at_fixed_widths_is_exact_for_all_four_kernels(hold):
    """t C(t), and the smeared ρ from 2 to 10 m by either rule for λ, at a = 0 against those from the form factors."""
    hold(checks.continuum_checks, symbol="ρ")


@statements.FIXED_WIDTH
def test_the_smeared_density_is_exact_and_shows_four_particles(hold):
    """The continuum's ρ at ε = (E - 2m)/2 from 4 to 40 m against the exact one, and at 40 m against ρ⁽²⁾ alone."""
    hold(checks.smeared_checks, symbol="ρ")


@statements.DENSITY
def test_the_papers_recipe_gives_the_exact_density(hold):
    """ρ(E) from 4 to 40 m, by the limits a → 0 and ε → 0 of Sec. V, against ρ⁽²⁾ + ρ⁽⁴⁾ + ρ⁽⁶⁾."""
    blunt = "the paper's recipe has errors of 10%, chiefly from the order of its series"
    hold(checks.published_checks, blunt=blunt, symbol="ρ")


@statements.DENSITY
def test_the_smooth_model_gives_the_exact_density(hold):
    """The same with a smooth model beside the series in ε, by either rule for λ."""
    hold(checks.density_checks, symbol="ρ")


@statements.DENSITY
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


@statements.DENSITY
def test_the_papers_recipe_reaches_16_percent_at_40_m(study, claim):
    errors = study.budget(ladder.PUBLISHED).error / exact.density(ENERGIES)
    claim.at_most("rung 2: median error", np.median(errors), 0.2)
    claim.at_most("rung 2: error at 40 m", errors[-1], 0.16)


@statements.FIXED_WIDTH
def test_smeared_densities_are_precise_enough_to_tell_the_kernels_apart(study, claim):
    continuum = study.fixed_width["calibrated"]
    t, budget = continuum.targets, continuum.budget()
    own = (t.energy == 3) & (t.width == 2)
    truth = exact.spectrum().smeared(3, 2, t.kernel[own])
    claim.at_least("spread of the four kernels, in the largest error", np.ptp(truth) / budget.error[own].max(), 4)


@statements.MASSES
def test_scale_is_known_to_0_15_percent(study, claim):
    masses = [study.lattices[name].mass for name in SPACINGS]
    claim.at_most("largest error of a m⋆", max(mass.error / mass.value for mass in masses), 0.0015)


@statements.OTHER_RUNS
def test_every_ensemble_is_thermalised(study, claim):
    for name, ensemble in study.ensembles.items():
        found, p = diagnose(ensemble), ensemble.parameters
        assert ensemble.complete and p.replicas >= 2
        claim.at_least(f"{name}: thermalisation over τ_int", p.thermalize / (found.tau * p.bin), 20)
        claim.at_most(f"{name}: drift of the first bins, in errors", found.drift, 4)


@statements.FIXED_WIDTH
def test_continuum_limit_removes_artefacts_that_the_coarsest_lattice_shows(study, claim):
    truth, (coarse, error), limit = (
        float(exact.spectrum().correlator(0.5)) / 2,
        study.scaled_correlators[:, 0],
        study.scaled_correlator_limit,
    )
    claim.at_least("A1: t C(t) off the continuum, in errors", abs(coarse - truth) / error, 4)
    claim.agrees("continuum t C(t)", limit.value, truth, limit.error, sigmas=3, precision=0.002, symbol="t C")


@statements.DENSITY
def test_the_smooth_model_gives_the_density_at_40_m_to_5_percent(study, claim):
    budget = study.budget(ladder.MODELLED)
    value, error, truth = budget.value[-1], budget.error[-1], float(exact.density(40))
    claim.agrees("rung 3: ρ(40)", value, truth, error, sigmas=3, precision=0.05, blunt=MODEL, symbol="ρ")


@statements.FOUR_PARTICLES
def test_density_at_40_m_shows_the_four_particle_states(study, claim):
    """ρ(40) with the smooth model, against ρ⁽²⁾(40)."""
    budget = study.budget(ladder.MODELLED)
    excess = budget.value[-1] - exact.density(40, 2)
    claim.holds(Check("rung 3: ρ(40) above two particles alone", excess, 0, budget.error[-1], excludes=True))
