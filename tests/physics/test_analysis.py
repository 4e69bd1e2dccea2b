"""Closure tests of the way from smeared densities to ρ(E), on densities other than the O(3) one."""

import numpy as np
import pytest

from o3val.analysis import zero_width
from o3val.validation.paper import analyses
from tests.support import closure, statements

ANALYSES = {"smeared": analyses.SMEARED, "paper's recipe": analyses.PUBLISHED, "smooth model": analyses.MODELLED}


@statements.ZERO_WIDTH_FIT
def test_series_matches_the_smearing_of_a_smooth_density_at_small_widths(claim):
    spectrum, energy = closure.FAMILIES["falling"](np.random.default_rng(0)), 6.0
    kernel, width = np.repeat(list(zero_width.STRETCH), 3), np.tile([0.05, 0.1, 0.15], 3)
    matrix = zero_width.expansion_matrix(width, kernel, 4)
    values = spectrum.smeared(energy, width, kernel)
    parameters = np.linalg.lstsq(matrix, values)[0]
    claim.at_most("residual over the effect of smearing", np.ptp(matrix @ parameters - values) / np.ptp(values), 0.01)
    claim.equals("ρ(6) from narrow widths", parameters[0], spectrum.density(energy), rel=1e-6)


@pytest.fixture(scope="module")
def mocks(study):
    return closure.Mocks(study.lattices)


@statements.CLOSURE
@pytest.mark.parametrize(("name", "precision"), [("smeared", 0.04), ("paper's recipe", 0.2), ("smooth model", 0.04)])
def test_each_analysis_closes_on_mock_ensembles(name, precision, mocks, effort, seed, claim):
    misses, errors = closure.closure_results(mocks.trials(effort, seed=seed), ANALYSES[name])
    claim.covers(name, misses / errors, sigmas=1, planted=5)
    claim.at_most(f"{name}, median error at 40 m", np.median(errors[:, -1]), precision)


@statements.CLOSURE
def test_the_error_of_the_smeared_density_hardly_depends_on_the_noise(mocks, rng, claim):
    spectrum = closure.FAMILIES["falling"](rng)
    _, errors = closure.closure_results(
        [(mocks.draw(rng, spectrum, 0.5), spectrum) for _ in range(5)], analyses.SMEARED
    )
    claim.at_most("smeared, scatter of the error over its mean", (errors.std(0) / errors.mean(0)).max(), 0.3)
