"""Lüscher's levels and the Lellouch-Lüscher weights (App. C), against their direct measurement at mL = 10."""

import pytest

from o3val.check import named
from o3val.validation.paper import checks
from o3val.validation.paper.fresh import fresh_level_checks, fresh_pairs
from tests.support import statements

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def holds(study, quantity, symbol, claim, precision):
    """The continuum limit on three levels, with total errors of at most `precision`."""
    claim.holds(named(checks.level_checks(study), quantity), f"{symbol} at mL = 10", precision=precision)


@statements.ENERGIES
def test_the_first_three_levels_have_the_exact_energies(study, claim):
    holds(study, "energy", "E", claim, precision=0.005)


@statements.PHASE_SHIFT
def test_the_first_three_levels_have_the_exact_phase_shift(study, claim):
    """δ = πn - kL/2 against the S-matrix of Eq. (C6)."""
    holds(study, "phase shift", "δ", claim, precision=0.033)


@statements.WEIGHTS
def test_the_first_three_levels_have_the_exact_weights(study, claim):
    """The current's overlap with each level against Eq. (C4)."""
    holds(study, "weight", "c", claim, precision=0.01)


@statements.OTHER_THEORIES
def test_the_levels_exclude_free_particles_other_isospins_and_weights_without_the_slope(study, claim):
    """The same measurements against δ = 0, against the other two S-matrices, and against dQ/dk = L/2."""
    for check in checks.exclusion_checks(study):
        claim.holds(check)


@statements.OTHER_RUNS
def test_a_fresh_run_gives_the_stored_correlators_of_the_levels(study, seed, claim):
    """A few seconds on the coarsest lattice against the stored run, so that the code is tested, and not only a file."""
    for check in fresh_level_checks(study, fresh_pairs(study, seed)):
        claim.holds(check, check.name.removesuffix(" against stored"), precision=0.02)
