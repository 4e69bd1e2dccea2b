"""Lüscher's levels and the Lellouch-Lüscher weights (App. C), against their direct measurement at mL = 10."""

import numpy as np
import pytest

from o3val.analysis.levels import levels_of
from o3val.formats.ensemble import LAGS, OPERATORS, Parameters
from o3val.validation.paper import level_checks
from tests.support import statements

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def holds_on_each_level(check, claim, **options):
    for i, label in enumerate(check.labels):
        numbers = check.measured[i], check.expected[i], check.error[i]
        claim.agrees(f"{check.name}, {label}", *numbers, sigmas=check.tolerance, **options)


@statements.PHASE_SHIFT
def test_the_first_three_levels_have_the_exact_phase_shift(study, claim):
    """The continuum limit of δ = πn - kL/2 against the S-matrix of Eq. (C6), with total errors of at most 4%."""
    energy, phase_shift, _ = level_checks.level_checks(study)
    holds_on_each_level(energy, claim, precision=0.005, symbol="E")
    holds_on_each_level(phase_shift, claim, precision=0.04, symbol="δ")


@statements.WEIGHTS
def test_the_first_three_levels_have_the_exact_weights(study, claim):
    """The continuum limit of the current's overlap with each level against Eq. (C4), with errors of at most 1%."""
    holds_on_each_level(level_checks.level_checks(study)[2], claim, precision=0.01, symbol="c")


@statements.RIVALS
def test_the_levels_exclude_free_particles_other_isospins_and_weights_without_the_slope(study, claim):
    """The same measurements against δ = 0, against the other two S-matrices, and against dQ/dk = L/2."""
    for check in level_checks.rival_checks(study):
        claim.holds(check)


@statements.OTHER_RUNS
def test_a_fresh_run_gives_the_stored_correlators_of_the_levels(study, seed, claim):
    """A few seconds on the coarsest lattice against the stored run, so that the code is tested, and not only a file."""
    for check in level_checks.fresh_level_checks(study, level_checks.fresh_pairs(study, seed)):
        claim.holds(check, precision=0.02)


@statements.ESTIMATORS
def test_the_analysis_finds_planted_levels_behind_operators_that_mix_them(rng, claim):
    """Correlators that are written down from chosen phase shifts and weights, with the lattice's dispersion."""
    L, T, M = 112, 168, 0.09
    times = 3 * np.arange(1, LAGS + 1)[:, None]
    n = np.arange(OPERATORS + 1)
    phase_shifts = rng.uniform(0.1, 0.4, OPERATORS)
    weights = rng.uniform(0.01, 0.05, OPERATORS)
    mixing = np.eye(OPERATORS) + rng.normal(0, 0.2, (OPERATORS, OPERATORS))

    def omega(k):
        return 2 * np.arcsinh(np.sqrt(M**2 / 4 + np.sin(k / 2) ** 2))

    energies = 2 * omega(2 * (np.pi * n[1:] - phase_shifts) / L)
    one_particle = np.exp(-times * omega(2 * np.pi * n / L))
    one_particle[:, :1] += np.exp(-(T - times) * omega(0))
    means = {
        "one_particle": one_particle,
        "pair_matrix": np.einsum("in,tn,jn->tij", mixing, np.exp(-times * energies), mixing),
        "pair_current": np.exp(-times * energies) * np.sqrt(weights) @ mixing.T,
    }
    found = levels_of(means, Parameters(beta=1, L=L, T=T, steps=1, estimator="pairs"))
    expected = np.array([energies / omega(0), phase_shifts, weights / omega(0)])[:, :3]
    claim.equals("planted energies, phase shifts and weights", found.values.ravel(), expected.ravel(), rel=1e-8)
