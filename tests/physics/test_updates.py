"""The Monte Carlo against the textbook's, step by step with the same random numbers. No test here is statistical."""

from dataclasses import replace

import numpy as np
import pytest

import o3val
from o3val.ensemble import Parameters
from o3val.lattice import chain, streams
from tests.support import statements, steps
from tests.support.lattices import pairs
from tests.textbook import monte_carlo

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
BETA, SENSITIVITY = 1.6, 6e-5  # so a β that is off by 1e-4 fails


def states(p, count):
    """List (step, spins) along the library's own chain, after its thermalisation."""
    found = [(300, chain.advance(replace(p, thermalize=300), 0, None, 300)[0].spins)]
    for step in range(300, 299 + count):
        found.append((step + 1, steps.one_step(p, *found[-1])[0]))
    return found


@statements.RANDOM_NUMBERS
def test_bond_probability_is_right_to_1e_minus_7(claim):
    """A bond of the strength x is set if x exceeds the variate, so exp(-variate) must be uniform."""
    key, count = streams.replica_key(1, 0), 500_000
    variates = np.empty((2, count), np.float32)
    streams.fill_exponentials(key, 0, *variates)
    uniform = 1 - steps.bond_numbers(key, np.arange(count))
    claim.matches("exp(-variate)", np.exp(-variates.astype(float)), uniform, rel=1e-7)


@statements.RANDOM_NUMBERS
def test_a_frame_is_the_rotation_of_a_uniform_quaternion(claim):
    keys = steps.draw(1, np.arange(1000))
    frames = np.empty((keys.size, 3, 3))
    for key, frame in zip(keys, frames, strict=True):
        streams.random_frame(key, frame)
    claim.matches("frames", frames, np.array([steps.frame(key) for key in keys]), rel=1e-13)


@statements.UPDATES
@pytest.mark.parametrize(
    ("estimator", "L", "T", "count"), [("standard", 53, 38, 300), ("single", 21, 18, 2500)], ids=["multi", "single"]
)
def test_an_update_equals_the_textbooks_from_each_of_many_states(estimator, L, T, count, seed, claim):
    """A wrong β changes a bond now and then. There are so many bonds that `SENSITIVITY` changes about twenty steps."""
    p = Parameters(beta=BETA, L=L, T=T, steps=10**6, seed=seed, estimator=estimator)
    visited = states(p, count)

    def differences(factor):
        for step, spins in visited:
            found, _ = steps.one_step(replace(p, beta=factor * BETA), step, spins)
            yield steps.by_the_textbook(p, step, spins, found) is None

    name = "single cluster" if estimator == "single" else "multi-cluster"
    claim.never_differs(f"β of the {name} update", differences, sensitivity=SENSITIVITY)


def textbook_row(p, spins, clusters):
    """C(τ), and then <σ·σ> at the distance one and at the others."""
    if p.estimator == "single":
        correlator = monte_carlo.two_cluster_estimator(*clusters, p.beta)
    elif p.estimator == "multi":
        correlator = monte_carlo.multi_cluster_estimator(spins, clusters, p.beta)
    else:
        correlator = monte_carlo.standard_estimator(np.moveaxis(spins, 0, -1), p.beta)
    return correlator, [np.sum(spins * np.roll(spins, d, axis=2)) / (p.L * p.T) for d in (1, *p.spin_distances)]


@statements.ESTIMATORS
@pytest.mark.parametrize(
    ("estimator", "L", "T", "count"),
    [("multi", 37, 27, 12), ("multi", 5, 6, 30), ("single", 11, 8, 60), ("standard", 37, 27, 5), ("pairs", 15, 56, 3)],
)
def test_each_step_measures_what_the_textbook_does(estimator, L, T, count, seed, claim):
    """The library's spins have single precision."""
    p = Parameters(beta=BETA, L=L, T=T, steps=10**6, seed=seed, estimator=estimator, spin_distances=(3,))
    rows, expected = [], []
    for step, spins in states(p, count):
        found, row = steps.one_step(p, step, spins)
        clusters = steps.by_the_textbook(p, step, spins, found)
        assert clusters is not None, "the update is not the textbook's"
        rows.append(row)
        expected.append(textbook_row(p, found.astype(float), clusters))
    correlators, products = map(np.array, zip(*expected, strict=True))
    measured = np.hsplit(np.array(rows), [T // 2 + 1, T // 2 + 3])
    claim.matches(f"C(τ), {estimator}, {L} × {T}", measured[0], correlators, rel=1e-5)
    claim.matches(f"<σ·σ>, {estimator}, {L} × {T}", measured[1], products, rel=1e-5)


@statements.ESTIMATORS
@pytest.mark.parametrize(("L", "T", "gap"), [(15, 20, 2)])
def test_the_correlators_of_the_levels_on_one_configuration(L, T, gap, claim):
    for name, (found, expected) in pairs(L, T, gap, 1.5, seed=2).items():
        claim.matches(f"{name}, {L} × {T}", found, expected, rel=1e-12)


@statements.ESTIMATORS
@pytest.mark.parametrize(("estimator", "T", "every"), [("multi", 6, 1), ("single", 6, 4), ("pairs", 56, 1)])
def test_a_bin_is_the_mean_of_its_steps(estimator, T, every, claim):
    """The single-cluster update measures <σ·σ> only on every fourth step of a bin, at this volume."""
    options = {"beta": BETA, "size": (16, T), "steps": 21, "thermalize": 9, "replicas": 1, "estimator": estimator}
    apart, binned = (o3val.simulate(bin=size, **options) for size in (1, 7))
    links = apart.link_energy.reshape(3, 7)[:, ::every]
    claim.equals(f"binned <σ·σ>, {estimator}", binned.link_energy, links.mean(axis=1), rel=1e-12)
    for name, bins in ({"correlator": binned.correlator} | binned.pairs).items():
        single = ({"correlator": apart.correlator} | apart.pairs)[name]
        claim.matches(
            f"binned {name}, {estimator}", bins, single.reshape(3, 7, *bins.shape[1:]).mean(axis=1), rel=1e-12
        )
