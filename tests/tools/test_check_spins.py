"""`check_spins` passes samplers that are right, and fails each planted fault for the right reason."""

from collections import Counter
from functools import cache, partial

import numpy as np
import pytest

from o3val import check_spins, exact
from o3val.check import named
from o3val.validation.sampler.observables import topological_charge
from tests.support.lattices import from_a_cube, metropolis, on_the_sphere, wolff
from tests.support.local_updates import local_chains
from tests.textbook import monte_carlo

BETA = 1.2


@cache
def correct(seed):
    return metropolis(np.random.default_rng(seed), BETA)


@pytest.fixture
def spins(request):
    """2000 configurations of plain Metropolis on 12 x 12, shared by the tests of one --seed."""
    return correct(request.config.getoption("seed"))


def failed(verdict):
    return " | ".join(check.name for check in verdict.checks if check.outcome == "failed")


def test_plain_metropolis_passes_and_has_its_beta(spins, seed, claim):
    verdict = check_spins(spins, BETA, seed=seed)
    assert verdict and len(verdict.checks) == 18, verdict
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
    assert right, right
    assert named(right.checks, "transfer matrix").expected[0] == exact.three_site_chain(1.0).link_energy
    assert not any("transfer matrix" in check.name for check in wrong.checks)  # at the smaller gap, T = 20 is too short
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
    for wrong in None, 0.8 * logs:
        assert check_spins(spins, beta, log_weights=wrong, seed=seed).outcome == "failed"


def test_too_few_independent_configurations_are_undecided(spins):
    verdict = check_spins(np.repeat(spins[:20], 100, axis=0), BETA)
    assert not verdict and verdict.outcome == "undecided" and "too few" in repr(verdict)


def test_parallel_chains_pass_along_either_axis_and_interleaved_ones_are_undecided(seed):
    chains = local_chains(seed, 1.05, chains=32, size=6, count=100, gap=3, step=0.7)
    by_step = chains.swapaxes(0, 1)
    first, second = (
        check_spins(chains, 1.05, chain_axis=0, seed=seed),
        check_spins(by_step, 1.05, chain_axis=1, seed=seed),
    )
    assert first and first.beta == second.beta, first
    interleaved = check_spins(by_step.reshape(-1, 6, 6, 3), 1.05)
    assert interleaved.outcome == "undecided" and "lag 32" in repr(interleaved)
    assert "spins.reshape(-1, 32, *spins.shape[1:]) with chain_axis=1" in repr(interleaved)
    assert check_spins(by_step, 1.05, chain_axis=0, seed=seed).outcome != "passed"


@pytest.mark.parametrize("number", [3, 32])
def test_a_chain_that_disagrees_with_the_others_is_named(number, seed):
    chains = local_chains(seed, 1.05, chains=number, size=6, count=300, gap=3)
    chains[1] = local_chains(seed + 99, 1.35, size=6, count=300, gap=3)[0]
    verdict = check_spins(chains, 1.05, chain_axis=0, seed=seed)
    assert "chains agree" in failed(verdict) and "chain 1 differs" in repr(verdict), verdict


def test_a_magnetisation_that_turns_slowly_passes_and_the_verdict_says_what_it_could_not_test(seed):
    [slow] = local_chains(seed, 2.5, size=12, count=3000, gap=2, step=0.4)
    verdict = check_spins(slow, 2.5, seed=seed)
    assert verdict and "turns too slowly" in repr(verdict) and "too rare" in repr(verdict), verdict


def test_a_field_fails_the_law_of_each_spin(seed):
    """That law does not need the magnetisation to turn, so it still tests isotropy where the moments cannot."""
    [slow] = local_chains(seed, 2.5, size=24, count=1000, gap=24, step=0.4, field=0.1)
    assert "each spin has its distribution" in failed(check_spins(slow, 2.5, seed=seed))


def test_the_charge_is_the_area_that_the_triangles_cover(rng):
    a = on_the_sphere(rng, (200, 7, 5)).astype(float)
    b, c, d = np.roll(a, -1, 2), np.roll(a, (-1, -1), (1, 2)), np.roll(a, -1, 1)

    def area(u, v, w):
        return 2 * np.arctan2(np.vecdot(u, np.cross(v, w)), 1 + np.vecdot(u, v) + np.vecdot(v, w) + np.vecdot(w, u))

    expected = (area(a, b, c) + area(a, c, d)).sum(axis=(1, 2)) / (4 * np.pi)
    assert topological_charge(a) == pytest.approx(expected, abs=1e-4) and expected.std() > 1


def test_a_frozen_or_one_sided_topology_fails(spins, seed):
    charge = topological_charge(spins)
    frozen = check_spins(spins[charge == 0], BETA, seed=seed)
    assert "topological sector" in failed(frozen) and "stays at Q = 0" in repr(frozen) and not frozen.charge_tau_int
    mirrored = spins * np.where(charge < 0, -1, 1)[:, None, None, None]
    assert "the topological charge has the right distribution" in failed(check_spins(mirrored, BETA, seed=seed))


def test_parallel_chains_that_each_keep_their_sector_do_not_pass(spins, seed):
    """Together they have the right distribution."""
    in_order = spins[np.argsort(topological_charge(spins), kind="stable")].reshape(100, 20, 12, 12, 3)
    in_one_sector = np.ptp(topological_charge(in_order.reshape(spins.shape)).reshape(100, 20), axis=1) == 0
    verdict = check_spins(in_order[in_one_sector], BETA, chain_axis=0, seed=seed)
    assert not verdict and "each stay in one sector" in repr(verdict), verdict


def test_one_impossible_spin_among_a_hundred_thousand_fails_with_its_place(seed):
    [spins] = local_chains(seed, 5.0, size=6, count=3000, gap=5)
    spins[1234, 2, 5] *= -1
    verdict = check_spins(spins, 5.0, seed=seed)
    assert "impossible" in failed(verdict) and "t = 2, x = 5 of configuration 1234" in repr(verdict)


def test_a_stuck_sampler_is_called_stuck(spins, rng):
    turned = [spins[0] @ monte_carlo.random_frame(rng) for _ in range(300)]
    for stuck in turned, np.repeat(spins[:1], 300, axis=0), np.broadcast_to([0, 0, 1.0], (300, 4, 4, 3)):
        verdict = check_spins(stuck, BETA)
        assert verdict.outcome == "undecided" and "stuck" in repr(verdict)


def test_a_weight_of_zero_takes_a_configuration_out(spins, seed):
    ordered = np.broadcast_to([0, 0, 1], (5, *spins.shape[1:]))
    logs = np.r_[[-np.inf] * 5, np.zeros(len(spins))]
    verdict = check_spins(np.concatenate([ordered, spins]), BETA, log_weights=logs, seed=seed)
    assert verdict, verdict


def reweighted(seed, beta=0.9):
    """Draws at a smaller β, with their exact weights for `BETA`. From 0.9, about 80 of them are effective."""
    [spins] = local_chains(seed, beta, size=6, count=2000, gap=4)
    links = sum(np.sum(spins * np.roll(spins, 1, axis), axis=(1, 2, 3)) for axis in (1, 2))
    return {"spins": spins, "log_weights": (BETA - beta) * links.astype(float)}


def independence_metropolis(seed, beta=0.9):
    spins, logs = reweighted(seed, beta).values()
    kept = [0]
    for new, threshold in enumerate(np.random.default_rng(seed).standard_exponential(len(logs) - 1), 1):
        kept.append(new if logs[kept[-1]] - logs[new] < threshold else kept[-1])
    return {"spins": spins[kept]}


def test_weights_or_rejections_that_are_too_uneven_are_undecided(seed):
    for sampler in reweighted, independence_metropolis:
        verdict = check_spins(beta=BETA, seed=seed, **sampler(seed))
        assert verdict.outcome == "undecided" and "closer to the model" in repr(verdict), verdict


RIGHT = {
    "independent draws": (lambda seed: {"spins": local_chains(seed, BETA, size=6, count=1000, gap=15)[0]}, True),
    "slow local updates": (lambda seed: {"spins": local_chains(seed, BETA, size=6, count=4000, step=0.5)[0]}, True),
    "parallel chains": (
        lambda seed: {"spins": local_chains(seed, BETA, chains=32, size=6, count=100, step=0.7), "chain_axis": 0},
        True,
    ),
    "a few parallel chains": (
        lambda seed: {"spins": local_chains(seed, BETA, chains=4, size=6, count=1000, step=0.7), "chain_axis": 0},
        True,
    ),
    "uneven weights": (reweighted, False),
    "milder weights": (partial(reweighted, beta=1.03), False),
    "independence Metropolis": (independence_metropolis, False),
    "milder independence Metropolis": (partial(independence_metropolis, beta=1.05), False),
}
"""Each right sampler, with whether it should also pass as a rule."""


@pytest.mark.long
@pytest.mark.parametrize("name", RIGHT)
def test_right_samplers_fail_in_under_one_run_in_a_hundred(name, seed, claim):
    sampler, decidable = RIGHT[name]
    runs = 400
    outcomes = Counter(check_spins(beta=BETA, seed=each, **sampler(each)).outcome for each in range(seed, seed + runs))
    allowance = 2 * np.sqrt(0.01 / runs)
    claim.at_most(f"{name}: share failed", outcomes["failed"] / runs, 0.01, allowance=allowance, rejects=0.025)
    if decidable:
        claim.at_least(f"{name}: share passed", outcomes["passed"] / runs, 0.9)


def test_many_chains_that_began_in_one_direction_pass(seed):
    chains = local_chains(seed, 3.0, chains=400, size=12, count=20)
    verdict = check_spins(chains, 3.0, chain_axis=0, seed=seed)
    assert verdict and "common direction" in repr(verdict), verdict


def test_repeats_in_no_order_count_as_weights(rng, seed):
    """Each of 1000 configurations appears nine times, so the errors are those of 1000."""
    [spins] = local_chains(seed, BETA, size=6, count=1000, gap=15)
    once = check_spins(spins, BETA, seed=seed)
    repeated = check_spins(spins[rng.permutation(9000) % 1000], BETA, seed=seed)
    assert repeated, repeated
    assert repeated.beta.error == pytest.approx(once.beta.error, rel=0.15)
    assert repeated.independent == pytest.approx(1000, rel=0.15)
