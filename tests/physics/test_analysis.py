"""Closure tests of the way from smeared densities to ρ(E), on densities other than the O(3) one."""

from dataclasses import replace

import numpy as np
import pytest

from o3val.analysis import Targets, continuum_limit, zero_width
from o3val.analysis.continuum import measured_shift
from o3val.errors import quietly
from o3val.exact.finite_volume import thermal_effect
from o3val.validation.paper import closure, ladder
from tests.support import statements


@statements.EXPANSION
def test_series_matches_the_smearing_of_a_smooth_density_at_small_widths(claim):
    spectrum, energy = closure.FAMILIES["falling"](np.random.default_rng(0)), 6.0
    kernel, width = np.repeat(list(zero_width.STRETCH), 3), np.tile([0.05, 0.1, 0.15], 3)
    matrix = zero_width.expansion_matrix(width, kernel, 4)
    values = spectrum.smeared(energy, width, kernel)
    parameters = np.linalg.lstsq(matrix, values)[0]
    claim.vanishes(
        "joint fit: residual over the effect of smearing",
        np.ptp(matrix @ parameters - values) / np.ptp(values),
        0.01,
    )
    claim.equals("joint fit of g, c1, c2 at small ε", parameters[0], spectrum.density(energy), rel=1e-6)


@pytest.fixture(scope="module")
def mocks(study):
    return closure.Mocks(study.lattices)


@statements.HONEST
@pytest.mark.parametrize(
    ("rung", "precision"), [(ladder.SMEARED, 0.04), (ladder.PUBLISHED, 0.2), (ladder.MODELLED, 0.04)], ids=list("123")
)
def test_rung_closes_on_mock_ensembles(rung, precision, mocks, effort, seed, claim):
    misses, errors = closure.closure_results(mocks.trials(effort, seed=seed), rung)
    claim.covers(f"mocks, rung {rung.number}", misses / errors, sigmas=1, planted=5)
    claim.at_most(f"mocks, rung {rung.number}: median error at E = 40", np.median(errors[:, -1]), precision)


@statements.HONEST
def test_error_of_rung_1_hardly_depends_on_the_noise(mocks, rng, claim):
    spectrum = closure.FAMILIES["falling"](rng)
    _, errors = closure.closure_results([(mocks.draw(rng, spectrum, 0.5), spectrum) for _ in range(5)], ladder.SMEARED)
    claim.at_most("mocks, rung 1: scatter of the error over its mean", (errors.std(0) / errors.mean(0)).max(), 0.3)


@statements.HONEST
def test_predicted_volume_error_is_the_response_to_the_theorys_correlator(study, claim):
    name, targets = "A1", Targets.broadcast(4, 1, "g")
    lattice = study.lattices[name]
    m, data = lattice.mass.value, lattice.data
    heated = data.mean + np.append(0, m * thermal_effect(m * data.times[1:], m * 320))
    with quietly():
        hot, plain = (
            replace(lattice, data=d).reconstruct(targets, lam=0.5, tmax=160) for d in (replace(data, mean=heated), data)
        )
    predicted = ladder.predicted_shift(name, lattice, plain, "T")
    claim.equals("A1: predicted Δ_T", predicted[0], hot.rho[0] - plain.rho[0], rel=1e-4)
    budget = study.budget(ladder.SMEARED)
    assert np.all(
        (budget.finite_L > 0) & (budget.finite_T > 0) & (budget.finite_L + budget.finite_T < 0.1 * budget.error)
    )


@statements.HONEST
@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_a_real_volume_effect_enters_the_budget(study, claim):
    finest, targets = study.lattices["A4"], Targets.broadcast(10, 10, "g")
    larger = replace(finest, data=replace(finest.data, mean=0.9 * finest.data.mean))
    continuum = continuum_limit(study.spacings, targets, doubled_L=larger, doubled_T=finest, lam=0.999, tmax=160)
    budget = continuum.budget()
    claim.equals("a planted Δ_L of 10%", budget.finite_L[0], 0.1 * continuum.on_lattices[-1].rho[0], rel=0.01)
    assert budget.finite_T[0] == 0 and budget.error[0] > budget.finite_L[0]


@statements.HONEST
def test_a_volume_shift_has_the_noise_of_both_its_ensembles(study, claim):
    """The error of Δ_L against the scatter of the difference, over independent bootstrap samples of A4 and of B1."""
    targets = Targets.broadcast([3, 10], [1, 5], "g")
    results = [ladder.on_lattice(study.lattices[name], targets) for name in ("A4", "B1")]
    _, covariance = measured_shift(*results)
    count = 4000
    scatter = np.std(results[0].bootstrap(count, seed=1) - results[1].bootstrap(count, seed=2), axis=0)
    claim.agrees("error of Δ_L", np.sqrt(np.diag(covariance)), scatter, scatter / np.sqrt(2 * count))
