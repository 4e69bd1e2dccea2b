"""The paper's results, from the stored ensembles. An agreement is held to 3σ, as in `o3val validate`."""

import numpy as np
import pytest

from o3val import InputError, analysis, exact
from o3val.check import Exclusion, named
from o3val.lattice.diagnostics import diagnose
from o3val.validation.paper import analyses, checks
from o3val.validation.paper.published import SPACINGS
from tests.support import statements

ENERGIES = analyses.MODELLED.energies
NARROW = "the error grows quickly as the width falls below half the energy"


def above_two_particles(study, which):
    """The distance of its result at 40 m from that of ρ⁽²⁾, and the error."""
    budget = study.budget(which)
    return budget.value[-1] - which.truth(exact.spectrum(2))[-1], budget.error[-1]


@statements.THERMALISED
def test_every_ensemble_is_thermalised(study, claim):
    for name, ensemble in study.ensembles.items():
        found, p = diagnose(ensemble), ensemble.parameters
        assert ensemble.complete and p.replicas >= 2
        claim.at_least(f"{name}, thermalisation over τ_int", p.thermalize / (found.tau * p.bin), 20)
        claim.at_most(f"{name}, drift of the first bins in σ", found.drift, 4)
        claim.holds(named(checks.ensemble_checks(study), f"{name}: link energy"), f"{name}, <σ·σ> from either start")


@statements.WARD
def test_the_ensembles_obey_the_ward_identity(study, claim):
    """Σ C(τ) over all slices against 2β <σ·σ>."""
    for name, ensemble in study.ensembles.items():
        claim.holds(checks.ward_identity(name, ensemble), f"Σ C(τ), {name}")


@statements.MASSES
def test_the_scale_agrees_with_the_papers(study, claim):
    """a m⋆ of Eq. (38) on each of our six ensembles, against the paper's Table II for the same β and size."""
    for name in study.ensembles:
        claim.holds(named(checks.scale_checks(study), name), f"a m⋆, {name}", precision=0.002)
    masses = [study.lattices[name].mass for name in SPACINGS]
    claim.at_most("largest error of a m⋆", max(mass.error / mass.value for mass in masses), 0.0015)


@statements.DOUBLED
def test_doubling_either_side_of_the_lattice_changes_nothing(study, claim):
    """C(10) and C(90) on B1 and B2, which have twice the L or twice the T, against those on A4."""
    for check in checks.volume_checks(study):
        claim.holds(check)
    budget = study.budget(analyses.SMEARED)
    assert np.all((budget.finite_L > 0) & (budget.finite_T > 0))
    claim.at_most(
        "predicted volume error over the total", np.max((budget.finite_L + budget.finite_T) / budget.error), 0.1
    )


@statements.STABLE
def test_hlt_is_stable_under_tmax_thinning_and_constraints(study, claim):
    """The smeared ρ at E = 3 m on A1, with another λ, α, constraint or choice of slices, against the quoted one."""
    for check in checks.stability_checks(study):
        claim.holds(check, check.name.replace(": stable under", ","), blunt=NARROW)


@pytest.mark.parametrize("rule", ["star", "calibrated"])
@pytest.mark.parametrize(
    "wide", [pytest.param(True, marks=statements.FIXED_WIDTH), pytest.param(False, marks=statements.NARROW_WIDTH)]
)
def test_the_continuum_limit_at_fixed_widths_is_exact_for_all_four_kernels(rule, wide, study, claim):
    """The smeared ρ from 2 to 10 m, at a = 0 against that from the form factors. The widths are 1, 2 and 4 m."""
    t, budget = study.fixed_width[rule].targets, study.fixed_width[rule].budget()
    own = (t.width >= t.energy / 2) == wide
    truth = exact.spectrum().smeared(t.energy[own], t.width[own], t.kernel[own])
    labels = [f"{t.kernel[i]}({t.energy[i]:g}, {t.width[i]:g})" for i in np.flatnonzero(own)]
    claim.agrees(f"λ {rule}", budget.value[own], truth, budget.error[own], sigmas=3, labels=labels, blunt=NARROW)


@statements.FIXED_WIDTH
def test_smeared_densities_are_precise_enough_to_tell_the_kernels_apart(study, claim):
    continuum = study.fixed_width["calibrated"]
    t, budget = continuum.targets, continuum.budget()
    own = (t.energy == 3) & (t.width == 2)
    truth = exact.spectrum().smeared(3, 2, t.kernel[own])
    claim.at_least("spread of the four kernels in σ", np.ptp(truth) / budget.error[own].max(), 4)


@statements.FIXED_WIDTH
@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_three_volumes_at_one_coupling_are_one_spacing(study, claim):
    lattices, target = study.lattices, analysis.Targets.broadcast(40, 16)
    budget = analysis.continuum_limit(list(lattices.values()), target, lam="calibrated", tmax=160).budget()
    truth = exact.spectrum().smeared(40, 16)
    claim.agrees("g(40, 16), all six ensembles", budget.value, truth, budget.error, sigmas=3, precision=0.033)
    with pytest.raises(InputError, match="these are 2"):
        analysis.continuum_limit([lattices[name] for name in ("A3", "A4", "B1", "B2")], target)


@statements.CORRELATOR
def test_continuum_limit_removes_artefacts_that_the_coarsest_lattice_shows(study, claim):
    truth = float(exact.spectrum().correlator(0.5)) / 2
    limit = study.scaled_correlator
    [coarse], [error] = limit.points.values[0], limit.points.errors[0]
    claim.at_least("A1, t C(t) off the continuum in σ", abs(coarse - truth) / error, 4)
    claim.agrees("t C(t) at m⋆ t = 0.5", limit.value[0], truth, limit.error[0], sigmas=3, precision=0.002)


@statements.DENSITY
def test_the_papers_recipe_gives_the_exact_density(study, claim):
    """ρ(E) from 4 to 40 m, by the limits a → 0 and ε → 0 of Sec. V, against ρ⁽²⁾ + ρ⁽⁴⁾ + ρ⁽⁶⁾."""
    blunt = "the paper's recipe has errors of 10%, chiefly from the order of its series"
    claim.holds(named(checks.published_checks(study), "ρ(E)"), "ρ", blunt=blunt)
    errors = study.budget(analyses.PUBLISHED).error / exact.density(ENERGIES)
    claim.at_most("median error", np.median(errors), 0.2)
    claim.at_most("error at 40 m", errors[-1], 0.16)


@statements.MORE_PARTICLES
def test_the_papers_recipe_favours_more_than_two_particles(study, claim):
    """At our statistics that is no exclusion, which would take 3σ."""
    excess, error = above_two_particles(study, analyses.PUBLISHED)
    claim.holds(Exclusion("ρ(40) - ρ2(40)", excess, 0, error, tolerance=2))


@statements.SMEARED
def test_the_smeared_density_is_exact(study, claim):
    """The continuum's ρ at ε = (E - 2m)/2, from 4 to 40 m."""
    claim.holds(named(checks.smeared_checks(study), "(E - 2)/2"), "smeared ρ", blunt=NARROW)


@statements.MODELLED
def test_the_smooth_model_gives_the_exact_density(study, claim):
    """ρ(E) with a smooth model beside the series in ε, by either rule for λ."""
    for check in checks.density_checks(study):
        claim.holds(check, blunt="the limit ε → 0 has errors of a few percent, and is held to 3σ")
    claim.at_most("error at 40 m", study.budget(analyses.MODELLED).error[-1] / exact.density(40), 0.05)


@statements.FOUR_PARTICLES
def test_density_at_40_m_shows_the_four_particle_states(study, claim):
    claim.holds(named(checks.smeared_checks(study), "two particles"), "smeared ρ(40) - ρ2(40)")
    excess, error = above_two_particles(study, analyses.MODELLED)
    claim.holds(Exclusion("ρ(40) - ρ2(40), smooth model", excess, 0, error))
