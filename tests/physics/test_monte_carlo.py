"""The simulation against exact and published lattice results."""

import pytest

import o3val
from o3val.exact.transfer_matrix import three_site_chain
from o3val.validation.checks import ward_identity

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


@pytest.mark.parametrize(
    ("beta", "link", "gap", "correlator"),
    [
        (1.0, 0.4707887808, 0.65808038, [1.897376299e-1, 6.492405471e-3, 2.225487647e-4]),
        (1.5, 0.6665727788, 0.33962016, [1.572742964e-1, 5.333868575e-3, 1.826145852e-4]),
    ],
)
def test_transfer_matrix_reproduces_an_independent_calculation(beta, link, gap, correlator, claim):
    chain = three_site_chain(beta)
    claim.equals(f"L = 3, β = {beta}: link energy", chain.link_energy, link, rel=1e-9)
    claim.equals(f"L = 3, β = {beta}: gap", chain.gap, gap, rel=1e-7)
    for tau, expected in enumerate(correlator):
        claim.equals(f"L = 3, β = {beta}: C({tau})", chain.correlator[tau], expected, rel=1e-8)


@pytest.mark.parametrize(
    ("estimator", "steps", "precision"),
    [("standard", 100_000, 0.002), ("single", 1_500_000, 0.008), ("multi", 600_000, 0.0006)],
)
def test_estimator_agrees_with_the_transfer_matrix(estimator, steps, precision, seed, claim):
    chain = three_site_chain(1.0)  # T = 24 leaves thermal effects of exp(-16)
    options = {"replicas": 2, "seed": seed, "estimator": estimator}
    run = o3val.simulate(beta=1.0, size=(3, 24), steps=steps, bin=steps // 500, **options)
    link = o3val.estimate(run.link_energy)
    claim.agrees(f"{estimator}, L = 3: link energy", link.value, chain.link_energy, link.error, precision=0.001)
    for tau, expected in enumerate(chain.correlator):
        found = o3val.estimate(run.correlator[:, tau])
        limit = [precision, 0.04, 1][tau]
        claim.agrees(f"{estimator}, L = 3: C({tau})", found.value, expected, found.error, precision=limit)
    if estimator == "multi":
        claim.equals("multi, L = 3: C(0) within 0.2%", run.correlator[:, 0].mean(), chain.correlator[0], rel=0.002)


@pytest.mark.parametrize(("estimator", "steps"), [("multi", 3000), ("standard", 8000), ("single", 400_000)])
def test_ward_identity_fixes_the_normalisation(estimator, steps, seed, claim):
    run = o3val.simulate(
        beta=1.1, size=(36, 35), steps=steps, bin=steps // 200, replicas=2, seed=seed, estimator=estimator
    )
    check = ward_identity(estimator, run)
    claim.agrees(check.name, check.measured, check.expected, check.error, precision=0.02)


def test_spin_correlator_agrees_with_schubring(seed, claim):
    """D. Schubring, "Diffusion models for the O(3) nonlinear sigma model": β = 1.5 on 64 x 64."""
    published = {1: 0.601683, 2: 0.433864, 4: 0.278183, 8: 0.147033, 16: 0.05464}  # errors far below ours
    options = {"replicas": 2, "seed": seed, "estimator": "standard", "spin_distances": list(published)}
    run = o3val.simulate(beta=1.5, size=(64, 64), steps=15_000, bin=50, **options)
    for column, (distance, expected) in zip(run.spin_correlator.T, published.items(), strict=True):
        found = o3val.estimate(column)
        claim.agrees(f"<σ·σ> at distance {distance}", found.value, expected, found.error, precision=7e-4 / expected)
