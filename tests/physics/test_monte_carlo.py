"""The simulation against exact and published lattice results."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import k0

import o3val
from o3val.exact.finite_volume import thermal_effect
from o3val.exact.transfer_matrix import three_site_chain
from o3val.validation.paper.checks import ward_identity
from tests.support import statements
from tests.textbook import monte_carlo, strips

STRIP_BETA = 1.3
strip = cache(strips.strip)
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


@statements.TRANSFER_MATRICES
@pytest.mark.parametrize(
    ("beta", "link", "gap", "correlator"),
    [
        (1.0, 0.4707887808, 0.65808038, [1.897376299e-1, 6.492405471e-3, 2.225487647e-4]),
        (1.5, 0.6665727788, 0.33962016, [1.572742964e-1, 5.333868575e-3, 1.826145852e-4]),
    ],
)
def test_transfer_matrix_matches_a_separate_program(beta, link, gap, correlator, claim):
    """That program has the same grid, and shares no code with the library. The simulations below are independent."""
    chain = three_site_chain(beta)
    claim.equals(f"<σ·σ>, 3 × ∞, β = {beta}", chain.link_energy, link, rel=1e-9)
    claim.equals(f"gap, 3 × ∞, β = {beta}", chain.gap, gap, rel=1e-7)
    for tau, expected in enumerate(correlator):
        claim.equals(f"C({tau}), 3 × ∞, β = {beta}", chain.correlator[tau], expected, rel=1e-8)


@statements.TRANSFER_MATRICES
def test_the_strip_is_that_lattice_turned_round(claim):
    """So its links along t are the other's along x. Its C(τ) are also those of a separate program, on a finer grid."""
    claim.equals("<σ·σ>, ∞ × 3, β = 1", strip(1.0)["time link"], three_site_chain(1.0).link_energy, rel=1e-8)
    for name, expected in {"C(0)": 0.77892597, "C(1)": 0.29597935}.items():
        claim.equals(f"{name}, ∞ × 3, β = {STRIP_BETA}", strip(STRIP_BETA)[name], expected, rel=1e-7)


def simulated(beta, size, estimator, steps, seed):
    run = o3val.simulate(
        beta=beta, size=size, steps=steps, bin=steps // 500, replicas=2, seed=seed, estimator=estimator
    )
    columns = {"space link": run.link_energy, "C(0)": run.correlator[:, 0], "C(1)": run.correlator[:, 1]}
    return {name: o3val.estimate(column) for name, column in columns.items()}


@pytest.mark.parametrize(
    ("estimator", "steps", "precision"),
    [
        pytest.param("multi", 90_000, 0.0014, marks=statements.SMALL_LATTICE),
        pytest.param("standard", 200_000, 0.0028, marks=statements.OTHER_ESTIMATORS),
        pytest.param("single", 2_400_000, 0.0028, marks=statements.OTHER_ESTIMATORS),
    ],
)
def test_estimator_agrees_with_the_strip_of_three_slices(estimator, steps, precision, effort, seed, claim):
    """The gap is 0.43, so L = 32 is infinite to about L exp(-14)."""
    for name, found in simulated(STRIP_BETA, (32, 3), estimator, effort * steps, seed).items():
        expected = strip(STRIP_BETA)[name]
        claim.agrees(f"{name}, 32 × 3, {estimator}", found.value, expected, found.error, precision=precision)


@statements.THREE_SITES
def test_our_estimator_agrees_with_the_chain_of_three_sites(effort, seed, claim):
    """T = 24 leaves thermal effects of exp(-16). C(1) is a thirtieth of C(0) here, and is left to the strip."""
    chain, found = three_site_chain(1.0), simulated(1.0, (3, 24), "multi", effort * 30_000, seed)
    for name, expected in {"space link": chain.link_energy, "C(0)": chain.correlator[0]}.items():
        claim.agrees(f"{name}, 3 × 24, multi", found[name].value, expected, found[name].error, precision=0.0025)


@statements.OTHER_ESTIMATORS
@pytest.mark.long
def test_the_textbook_monte_carlo_meets_the_transfer_matrix(rng, claim):
    """T = 16 leaves thermal effects of exp(-10).

    It is slow, and CI shows more sharply that the library meets the transfer matrix, and the textbook the library.
    """
    beta, sigma = 1.0, np.tile([0.0, 0, 1], (16, 3, 1))
    found = {"space link": [], "C(0), standard": [], "C(0), single": [], "C(0), multi": []}
    for update in range(-300, 256_000):
        two_cluster = monte_carlo.cluster_update(sigma, beta, rng)
        if update >= 0:
            found["C(0), single"].append(two_cluster[0])
        if update >= 0 and update % 4 == 0:
            found["space link"].append(np.sum(sigma * monte_carlo.ahead(sigma)) / 48)
            found["C(0), standard"].append(monte_carlo.standard_estimator(sigma, beta)[0])
        if update >= 0 and update % 32 == 0:
            components = [sigma @ r for r in monte_carlo.random_frame(rng)]
            labels = [monte_carlo.all_clusters(each, beta, rng) for each in components]
            found["C(0), multi"].append(monte_carlo.multi_cluster_estimator(components, labels, beta)[0])
    chain, blunt = three_site_chain(beta), "the paper's estimator is noisy, and the textbook's loops are slow"
    for name, samples in found.items():
        mean = o3val.estimate(samples)
        expected, precision = (chain.link_energy, 0.01) if name == "space link" else (chain.correlator[0], 0.06)
        claim.agrees(f"textbook: {name}", mean.value, expected, mean.error, precision=precision, blunt=blunt)


@statements.WARD
@pytest.mark.parametrize(("estimator", "steps"), [("multi", 1000), ("standard", 8000), ("single", 400_000)])
def test_ward_identity_fixes_the_normalisation(estimator, steps, seed, claim):
    run = o3val.simulate(
        beta=1.1, size=(36, 35), steps=steps, bin=steps // 200, replicas=2, seed=seed, estimator=estimator
    )
    claim.holds(ward_identity(estimator, run, 4), f"Σ C(τ), β = 1.1, {estimator}", precision=0.02)


@statements.LONG_DISTANCE
def test_correlator_is_right_at_every_tau_out_to_three_over_m(seed, claim):
    """Here 1/m is about 7 slices, and clusters span dozens.

    Out to 2/m, the paper's estimator is the reference: it shares neither the update nor the sums over lags.
    Beyond, it is too noisy, but C must still fall at least as fast as its lowest state, at 2 m > 0.25.
    """
    options = {"beta": 1.4, "size": (32, 64), "replicas": 2, "seed": seed}
    multi = o3val.simulate(steps=24_000, bin=60, **options).correlator
    single = o3val.simulate(steps=600_000, bin=3000, estimator="single", **options).correlator
    for first, last in (0, 0), (1, 2), (3, 6), (7, 14):
        ours, theirs = (o3val.estimate(each[:, first : last + 1].sum(axis=1)) for each in (multi, single))
        name, error = f"Σ C({first} to {last}), β = 1.4", np.hypot(ours.error, theirs.error)
        blunt = "the paper's estimator is that noisy beyond 1/2m"
        claim.agrees(name, theirs.value, ours.value, error, precision=0.03 * np.exp(first / 6), blunt=blunt)
    for tau in range(21):
        fall = o3val.estimate(multi[:, tau] - np.exp(0.25) * multi[:, tau + 1])
        assert -4 * fall.error < fall.value and fall.error < 0.3 * multi[:, tau].mean(), tau


@statements.THERMAL
def test_a_particle_round_the_time_axis_lifts_the_middle_of_the_correlator(seed, claim):
    """C(T/2) exceeds twice the cold lattice's value by the thermal term. The gap comes from <σ·σ> ∝ K₀(m r)."""
    options = {"beta": 1.4, "steps": 6000, "bin": 30, "replicas": 2, "seed": seed}
    cold = o3val.simulate(size=(96, 96), spin_distances=(8, 16), **options)
    hot = o3val.simulate(size=(96, 36), **options | {"steps": 12_000})

    def predicted(spins):
        gap = brentq(lambda m: k0(8 * m) / k0(16 * m) - spins[0] / spins[1], 0.01, 1)
        return gap * thermal_effect(np.array([18 * gap]), 36 * gap)[0]

    middle, pairs = o3val.estimate(hot.correlator[:, 18]), o3val.estimate(2 * cold.correlator[:, 18])
    gaps = [predicted(part.mean(axis=0)) for part in np.split(cold.spin_correlator, 20)]
    error = np.sqrt(middle.error**2 + pairs.error**2 + np.var(gaps, ddof=1) / 20)
    expected = predicted(cold.spin_correlator.mean(axis=0))
    claim.agrees(
        "ΔC(T/2), mT = 5.2",
        middle.value - pairs.value,
        expected,
        error,
        precision=0.2,
        blunt="the thermal term is a small part of a small C(T/2)",
    )


@statements.OTHER_RUNS
def test_spin_correlator_agrees_with_schubring(seed, claim):
    """D. Schubring, "Diffusion models for the O(3) nonlinear sigma model": β = 1.5 on 64 x 64."""
    published = {1: 0.601683, 2: 0.433864, 4: 0.278183, 8: 0.147033, 16: 0.05464}  # errors far below ours
    options = {"replicas": 2, "seed": seed, "estimator": "standard", "spin_distances": list(published)}
    run = o3val.simulate(beta=1.5, size=(64, 64), steps=8000, bin=50, **options)
    for column, (distance, expected) in zip(run.spin_correlator.T, published.items(), strict=True):
        found = o3val.estimate(column)
        claim.agrees(f"<σ·σ> at {distance}, Schubring", found.value, expected, found.error, precision=1e-3 / expected)
