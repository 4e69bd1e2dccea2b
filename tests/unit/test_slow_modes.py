"""Errors of chains whose slow mode hides under fast noise, or that are too short to show it."""

import numpy as np
import pytest
from scipy.signal import lfilter

import o3val
from o3val.autocorrelation import Blocking, autocorrelation_time, lagged_products
from o3val.data.basis import Basis
from o3val.data.overview import Overview
from o3val.errors import collecting

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def chain(rng, count, memory):
    """It has mean zero, variance one, and the autocorrelation memory^lag."""
    noise = rng.standard_normal(count)
    noise[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise)


def two_modes(rng, count, fast, slow, share):
    return np.sqrt(1 - share) * chain(rng, count, fast) + np.sqrt(share) * chain(rng, count, slow)


def tau_of(memory):
    return (1 + memory) / (1 - memory) / 2


def error_of(samples):
    return np.sqrt(Blocking.of(samples).variances(samples))


def test_lagged_products_equal_the_plain_sums(rng):
    series = rng.standard_normal((37, 3))
    assert lagged_products(series) == pytest.approx([np.sum(series[: 37 - lag] * series[lag:]) for lag in range(37)])


@pytest.mark.parametrize(
    ("count", "fast", "slow", "share"),
    [(5000, 0, 0.98, 0.1), (4000, -0.3, 0.95, 0.2), (20_000, 0, 0.99, 0.03), (20_000, 0.6, 0.995, 0.05)],
)
def test_the_error_holds_a_weak_slow_mode(count, fast, slow, share, rng, claim):
    variance = 2 * ((1 - share) * tau_of(fast) + share * tau_of(slow)) / count
    runs = [two_modes(rng, count, fast, slow, share) for _ in range(150)]
    errors = np.array([error_of(each) for each in runs])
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
    with pytest.warns(o3val.DataWarning, match="parts of the chain disagree"):
        found = o3val.estimate(chain(rng, 2000, 0) + offsets.repeat(500))
    assert found.error > 0.75 * offsets.std(ddof=1) / 2


def test_a_chain_of_two_autocorrelation_times_draws_a_warning(rng):
    warned = 0
    for _ in range(30):
        with collecting() as warnings:
            o3val.estimate(chain(rng, 100, 0.98))
        warned += any("samples are independent" in each for each in warnings)
    assert warned >= 28


def test_hlt_and_inspect_allow_for_a_slow_mode(rng, claim):
    t, errors, taus = np.arange(16), [], []
    for _ in range(40):
        noise = two_modes(rng, 5000, 0, 0.98, 0.1)[:, None] + 0.002 * rng.standard_normal((5000, t.size))
        data = o3val.Correlator.from_samples(np.exp(-0.3 * t) * (1 + 0.05 * noise), period="open")
        found = o3val.reconstruct(data, 0.3, 0.4, e0=0.25)
        errors.append(found.stat[0] / found.rho[0])
        taus.append(Overview.of(data, Basis(t)).tau)
    tau = 0.9 * 0.5 + 0.1 * tau_of(0.98)
    claim.between("stat over the true error", np.mean(errors) / (0.05 * np.sqrt(2 * tau / 5000)), 0.8, 1.3)
    claim.between("τ_int over the true one", np.mean(taus) / tau, 0.75, 1.35)
