"""Errors of chains whose slow mode hides under fast noise, or that are too short to show it."""

import numpy as np
import pytest

import o3val
from o3val.autocorrelation import Blocking, autocorrelation_time, chain_error, lagged_products
from o3val.data.basis import Basis
from o3val.data.overview import Overview
from o3val.errors import collecting
from tests.support.chains import CHAINS, chain
from tests.textbook.chains import error_of_a_chain

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def two_modes(rng, count, fast, slow, share):
    return np.sqrt(1 - share) * chain(rng, count, fast) + np.sqrt(share) * chain(rng, count, slow)


def tau_of(memory):
    return (1 + memory) / (1 - memory) / 2


def error_of(samples):
    return o3val.estimate(samples).error


def test_lagged_products_equal_the_plain_sums(rng):
    series = rng.standard_normal((37, 3))
    assert lagged_products(series) == pytest.approx([np.sum(series[: 37 - lag] * series[lag:]) for lag in range(37)])


@pytest.mark.parametrize("name", CHAINS)
def test_the_rule_equals_the_textbooks_and_holds_on_each_kind_of_chain(name, rng, claim):
    kind = CHAINS[name]
    chains = kind.draw(rng, 600)
    errors = chain_error(chains)
    claim.equals("error of the first chain", error_of(chains[:, 0]), error_of_a_chain(chains[:, 0]), rel=1e-8)
    least, coverage = (0.75, 0.82) if "short" in name else (0.93, 0.9)
    claim.between(
        "error over the true one", np.median(errors) / kind.error, least, 1.1 if len(kind.modes) == 1 else 1.3
    )
    within_two = np.mean(np.abs(chains.mean(axis=0)) < 2 * errors)
    claim.at_least("fraction within 2σ", within_two, coverage, allowance=0.03, rejects=coverage - 0.05)


def test_other_columns_have_no_say_in_an_error(rng):
    samples = np.exp(-0.3 * np.arange(12)) * rng.normal(1, 0.01, (2000, 12))
    drifting = samples + np.outer(np.linspace(0, 1, 2000), np.arange(12) == 0)
    own = [error_of(column) for column in drifting.T]
    assert o3val.estimate(drifting, lambda mean: mean[1]).error == pytest.approx(own[1], rel=1e-9)
    assert Overview.of(o3val.Correlator.from_samples(drifting), Basis(np.arange(12))).error == pytest.approx(own)
    with collecting() as warnings:
        o3val.estimate(np.column_stack([chain(rng, 2000, -0.5), np.arange(2000)]), lambda mean: mean[0])
    assert not warnings


def test_stat_is_the_error_of_the_results_own_series(rng):
    """With so many samples, each fold has nearly the g of all."""
    t = np.arange(8)
    noise = chain(rng, 40_000, 0, 8) + np.outer(chain(rng, 40_000, 0.99), 0.3 * (t == 6))
    samples = np.exp(-0.3 * t) * (1 + 0.05 * noise)
    found = o3val.reconstruct(samples, [0.3, 0.5], [0.5, 0.2], e0=0.25, period="open")
    assert found.stat == pytest.approx(chain_error(samples[:, 1:] @ found.coefficients.T), rel=0.05)
    assert np.diag(found.covariance) == pytest.approx(found.stat**2)


@pytest.mark.parametrize(
    ("count", "fast", "slow", "share"),
    [(5000, 0, 0.98, 0.1), (4000, -0.3, 0.95, 0.2), (20_000, 0, 0.99, 0.03), (20_000, 0.6, 0.995, 0.05)],
)
def test_common_blocks_hold_a_weak_slow_mode(count, fast, slow, share, rng, claim):
    variance = 2 * ((1 - share) * tau_of(fast) + share * tau_of(slow)) / count
    runs = [two_modes(rng, count, fast, slow, share) for _ in range(150)]
    errors = np.array([Blocking.of(each).errors(each) for each in runs])
    ratios = errors**2 / variance
    claim.between("variance over the true one", ratios.mean(), 0.8, 1.25)
    within_two = np.mean(np.abs(np.mean(runs, axis=1)) < 2 * errors)
    claim.at_least("share within 2σ", within_two, 0.9, allowance=0.07, rejects=0.7)


def test_it_holds_chains_that_were_stored_step_by_step(rng, claim):
    errors = [error_of(np.column_stack([chain(rng, 500, 0.9) for _ in range(8)]).ravel()) for _ in range(100)]
    claim.between("variance over the true one", np.mean(np.square(errors)) * 4000 / (2 * tau_of(0.9)), 0.8, 1.4)


def test_a_slow_mode_that_shows_only_in_a_difference_of_columns_is_found(rng, claim):
    common = 30 * rng.standard_normal(20_000)
    samples = np.column_stack([common + chain(rng, 20_000, 0.95), common])
    found = o3val.estimate(samples, lambda mean: mean[0] - mean[1])
    claim.between("error over the true one", found.error / np.sqrt(2 * tau_of(0.95) / 20_000), 0.7, 1.3)


@pytest.mark.parametrize("memory", [0, 0.8, -0.5])
def test_chains_with_one_time_scale_keep_their_blocks_and_draw_no_warning(memory, rng, claim):
    changed = []
    for _ in range(300):
        samples = chain(rng, 2000, memory)
        blocking = Blocking.of(samples)
        changed.append(blocking.short or blocking.size != Blocking.for_time(autocorrelation_time(samples), 2000).size)
    claim.at_most("share that changed", np.mean(changed), 0.01, allowance=0.02, rejects=0.05)


def test_runs_that_disagree_get_an_error_that_holds_their_scatter_and_a_warning(rng):
    offsets = np.array([0.3, -0.4, 0.1, -0.1])
    with pytest.warns(o3val.DataWarning, match="its parts disagree"):
        found = o3val.estimate(chain(rng, 2000, 0) + offsets.repeat(500))
    assert found.error > 0.75 * offsets.std(ddof=1) / 2


def test_a_chain_of_two_autocorrelation_times_draws_a_warning(rng):
    warned = 0
    for _ in range(30):
        with collecting() as warnings:
            o3val.estimate(chain(rng, 100, 0.98))
        warned += any("short for its autocorrelation" in each for each in warnings)
    assert warned >= 28


def test_hlt_and_inspect_allow_for_a_slow_mode(rng, claim):
    t, errors, taus = np.arange(16), [], []
    for _ in range(40):
        noise = two_modes(rng, 5000, 0, 0.98, 0.1)[:, None] + 0.002 * rng.standard_normal((5000, t.size))
        data = o3val.Correlator.from_samples(np.exp(-0.3 * t) * (1 + 0.05 * noise), period="open")
        found = o3val.reconstruct(data, 0.3, 0.4, e0=0.25)
        errors.append(found.stat[0] / found.rho[0])
        taus.append(Overview.of(data, Basis(t)).tau.mean())
    tau = 0.9 * 0.5 + 0.1 * tau_of(0.98)
    claim.between("stat over the true error", np.mean(errors) / (0.05 * np.sqrt(2 * tau / 5000)), 0.8, 1.3)
    claim.between("τ_int over the true one", np.mean(taus) / tau, 0.75, 1.35)
