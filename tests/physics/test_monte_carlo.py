"""The simulation against exact and published lattice results."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import k0

import o3val
from o3val.exact.finite_volume import thermal_effect
from o3val.exact.transfer_matrix import three_site_chain
from o3val.validation.paper.checks import ward_identity
from tests.support import statements

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


@statements.SMALL_LATTICE
@pytest.mark.parametrize(
    ("beta", "link", "gap", "correlator"),
    [
        (1.0, 0.4707887808, 0.65808038, [1.897376299e-1, 6.492405471e-3, 2.225487647e-4]),
        (1.5, 0.6665727788, 0.33962016, [1.572742964e-1, 5.333868575e-3, 1.826145852e-4]),
    ],
)
def test_transfer_matrix_matches_a_separate_program(beta, link, gap, correlator, claim):
    """The values are from a prototype with the same grid, which shares no code with the library and is not in this
    repository. The simulations below are the independent witness, to a part in a thousand.
    """
    chain = three_site_chain(beta)
    claim.equals(f"L = 3, β = {beta}: link energy", chain.link_energy, link, rel=1e-9)
    claim.equals(f"L = 3, β = {beta}: gap", chain.gap, gap, rel=1e-7)
    for tau, expected in enumerate(correlator):
        claim.equals(f"L = 3, β = {beta}: C({tau})", chain.correlator[tau], expected, rel=1e-8)


@statements.SMALL_LATTICE
@pytest.mark.parametrize(
    ("estimator", "steps", "precision"),
    [("standard", 80_000, 0.003), ("single", 1_000_000, 0.01), ("multi", 100_000, 0.0015)],
)
def test_estimator_agrees_with_the_transfer_matrix(estimator, steps, precision, effort, seed, claim):
    chain = three_site_chain(1.0)  # T = 24 leaves thermal effects of exp(-16)
    options = {"replicas": 2, "seed": seed, "estimator": estimator}
    run = o3val.simulate(beta=1.0, size=(3, 24), steps=effort * steps, bin=effort * steps // 500, **options)
    link = o3val.estimate(run.link_energy)
    claim.agrees(
        f"{estimator}, L = 3: link energy", link.value, chain.link_energy, link.error, precision=0.001, symbol="<σ·σ>"
    )
    found = o3val.estimate(run.correlator[:, 0])
    claim.agrees(
        f"{estimator}, L = 3: C(0)", found.value, chain.correlator[0], found.error, precision=precision, symbol="C(0)"
    )
    found = o3val.estimate(run.correlator[:, 1])
    blunt = "C(1) is a thirtieth of C(0) at L = 3, and has most of its noise"
    claim.agrees(
        f"{estimator}, L = 3: C(1)",
        found.value,
        chain.correlator[1],
        found.error,
        precision=0.06,
        blunt=blunt,
        symbol="C(1)",
    )


@statements.WARD
@pytest.mark.parametrize(("estimator", "steps"), [("multi", 1000), ("standard", 8000), ("single", 400_000)])
def test_ward_identity_fixes_the_normalisation(estimator, steps, seed, claim):
    run = o3val.simulate(
        beta=1.1, size=(36, 35), steps=steps, bin=steps // 200, replicas=2, seed=seed, estimator=estimator
    )
    check = ward_identity(estimator, run, 4)
    claim.holds(check, precision=0.02)


@statements.OTHER_RUNS
def test_correlator_is_right_at_every_tau_out_to_three_over_m(seed, claim):
    """Here 1/m is about 7 slices, and clusters span dozens.

    Out to 2/m, the paper's estimator is the witness: it shares neither the update nor the sums over lags.
    Beyond, it is too noisy, but C must still fall at least as fast as its lowest state, at 2 m > 0.25.
    """
    options = {"beta": 1.4, "size": (32, 64), "replicas": 2, "seed": seed}
    multi = o3val.simulate(steps=20_000, bin=100, **options).correlator
    single = o3val.simulate(steps=600_000, bin=3000, estimator="single", **options).correlator
    for first, last in (0, 0), (1, 2), (3, 6), (7, 14):
        ours, theirs = (o3val.estimate(each[:, first : last + 1].sum(axis=1)) for each in (multi, single))
        name, error = f"β = 1.4: Σ C({first} to {last}), single against multi", np.hypot(ours.error, theirs.error)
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
        "mT = 5.2: thermal part of C(T/2)",
        middle.value - pairs.value,
        expected,
        error,
        precision=0.2,
        blunt="the thermal term is a small part of a small C(T/2)",
        symbol="ΔC",
    )


@statements.OTHER_RUNS
def test_spin_correlator_agrees_with_schubring(seed, claim):
    """D. Schubring, "Diffusion models for the O(3) nonlinear sigma model": β = 1.5 on 64 x 64."""
    published = {1: 0.601683, 2: 0.433864, 4: 0.278183, 8: 0.147033, 16: 0.05464}  # errors far below ours
    options = {"replicas": 2, "seed": seed, "estimator": "standard", "spin_distances": list(published)}
    run = o3val.simulate(beta=1.5, size=(64, 64), steps=8000, bin=50, **options)
    for column, (distance, expected) in zip(run.spin_correlator.T, published.items(), strict=True):
        found = o3val.estimate(column)
        claim.agrees(f"<σ·σ> at distance {distance}", found.value, expected, found.error, precision=1e-3 / expected)
