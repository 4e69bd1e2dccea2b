"""`check_spins` passes samplers that are right, and fails each planted fault for the right reason."""

from functools import cache

import numpy as np
import pytest

from o3val import check_spins, exact
from tests.lattices import from_a_cube, metropolis, on_the_sphere, wolff

BETA = 1.2


@cache
def correct(seed):
    return metropolis(np.random.default_rng(seed), BETA)


@pytest.fixture
def spins(request):
    """2000 configurations of plain Metropolis on 12 x 12, shared by the tests of one --seed."""
    return correct(request.config.getoption("seed"))


def failed(verdict):
    return " | ".join(check.name for check in verdict.checks if not check.passed)


def test_plain_metropolis_passes_and_has_its_beta(spins, seed, claim):
    verdict = check_spins(spins, BETA, seed=seed)
    assert verdict and len(verdict.checks) == 13, verdict
    claim.agrees("Metropolis: β by Schwinger-Dyson", verdict.beta.value, BETA, verdict.beta.error, precision=0.005)


def test_the_textbook_wolff_code_passes(rng, seed):
    verdict = check_spins(wolff(rng, BETA, count=1000), BETA, seed=seed)
    assert verdict, verdict


def test_a_chain_that_repeats_each_configuration_passes_with_the_same_errors(spins, seed):
    once, repeated = (check_spins(np.repeat(spins, times, axis=0), BETA, seed=seed) for times in (1, 4))
    assert repeated, repeated
    assert repeated.beta.error == pytest.approx(once.beta.error, rel=0.25) and repeated.tau_int > 1.7


def test_three_sites_meet_the_transfer_matrix_and_a_wrong_beta_does_not(rng, seed):
    spins = wolff(rng, 1.0, size=(20, 3), count=3000, gap=3)
    right, wrong = check_spins(spins, 1.0, seed=seed), check_spins(spins, 1.5, seed=seed)
    assert right and "transfer matrix" in right.checks[-1].name, right
    assert right.checks[-1].expected[0] == exact.three_site_chain(1.0).link_energy
    assert "transfer matrix" not in wrong.checks[-1].name  # at the smaller gap, T = 20 is too short
    assert "stated β" in failed(wrong)


def test_a_beta_that_is_two_percent_off_fails(spins, seed):
    assert "link energy" in failed(check_spins(spins, BETA / 1.02, seed=seed))


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        ({"edge": 0.0, "gap": 5}, "no place"),
        ({"propose": from_a_cube, "gap": 10}, "no direction"),
        ({"chains": 2000, "count": 1, "warm": 20, "gap": 1}, "link energy"),
    ],
    ids=["an open edge", "proposals from a cube", "too little thermalisation"],
)
def test_a_faulty_sampler_fails(fault, check, rng, seed):
    assert check in failed(check_spins(metropolis(rng, BETA, **{"warm": 100} | fault), BETA, seed=seed))


def test_one_configuration_from_before_the_thermalisation_is_a_drift(spins, seed):
    ordered = np.broadcast_to([0, 0, 1], (1, *spins.shape[1:]))
    assert "drift" in failed(check_spins(np.concatenate([ordered, spins]), BETA, seed=seed))


@pytest.mark.parametrize("lowest", [0.0, 0.4, 0.9])
def test_a_missing_tenth_of_the_magnetisations_fails(lowest, spins, seed):
    rank = np.linalg.norm(spins.mean(axis=(1, 2)), axis=1).argsort().argsort() / len(spins)
    kept = (rank < lowest) | (rank >= lowest + 0.1)
    assert "magnetisation" in failed(check_spins(spins[kept], BETA, seed=seed))


def test_weights_turn_uniform_spins_into_those_of_a_small_beta(rng, seed):
    spins, beta = on_the_sphere(rng, (20_000, 4, 4)), 0.2
    logs = beta * sum(np.sum(spins * np.roll(spins, 1, axis), axis=(1, 2, 3)) for axis in (1, 2))
    verdict = check_spins(spins, beta, log_weights=logs, seed=seed)
    assert verdict and verdict.independent < 15_000, verdict
    assert not check_spins(spins, beta, seed=seed) and not check_spins(spins, beta, log_weights=0.8 * logs, seed=seed)


def test_too_few_independent_configurations_are_no_pass(spins):
    verdict = check_spins(np.repeat(spins[:20], 100, axis=0), BETA)
    assert not verdict and "too few" in repr(verdict)


@pytest.mark.long
def test_false_alarms_are_rarer_than_one_in_a_hundred(rng, seed, claim):
    """On small lattices, with independent configurations, a slow chain, and repeats."""
    alarms, runs = 0, 0
    for gap, count, repeats in (10, 1000, 1), (1, 4000, 1), (10, 500, 4):
        chains = metropolis(rng, 1.0, chains=100, count=count, size=(6, 6), gap=gap).reshape(100, count, 6, 6, 3)
        alarms += sum(not check_spins(np.repeat(each, repeats, 0), 1.0, seed=seed + i) for i, each in enumerate(chains))
        runs += len(chains)
    claim.at_most("share of false alarms", alarms / runs, 0.01, allowance=2 * np.sqrt(0.01 / runs), rejects=0.025)
