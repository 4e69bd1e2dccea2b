"""The Bayesian inference itself: its likelihood, its prior, and simulation-based calibration."""

import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal

from o3val import KERNELS, Correlator, reconstruct
from o3val.data.prepared import prepare
from o3val.methods.bayes import chain, posterior
from o3val.methods.bayes.prior import MODES, SIZE, SLOTS, STATES, prior_for
from o3val.scoring.synthetic import model_covariance
from tests.examples import two_states
from tests.physics.test_bases import AXES, MAIN, PARTNER, T
from tests.physics.test_bounds import on_axis

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
POSITIVE = np.ones(1)


def prior_at(level):
    t = np.arange(1, 17)
    mean = np.exp(-0.25 * t) / t
    data = Correlator.from_mean(mean, model_covariance(mean, t, level=level, growth=0.1, memory=2), times=t)
    return prior_for(prepare(data, period="open", e0=0.2))


def ranks(prior, count, rng):
    """Of the truth among the posterior's draws, as shares, for three kernels and `count` draws from the prior."""
    kernels = KERNELS["g"](prior.lowest + prior.x[:, None], np.array([0.3, 0.6, 1.2]), np.array([0.1, 0.2, 0.4]))
    truths, found = posterior.from_prior(prior, POSITIVE, count, rng), []
    for truth, components in zip(truths.integrate(kernels), truths.components(), strict=True):
        data = components + rng.standard_normal(components.size)
        found.append(
            np.mean(posterior.Chains(prior, data, POSITIVE, -1, rng).draw().integrate(kernels) < truth, axis=0)
        )
    return np.array(found)


def test_ranks_of_draws_from_the_prior_are_uniform(rng, claim):
    found = ranks(prior_at(3e-3), 120, rng)
    for energy, column in zip((0.3, 0.6, 1.2), found.T, strict=True):
        claim.at_least(f"calibration at E = {energy}: Kolmogorov-Smirnov p", kstest(column, "uniform").pvalue, 1e-4)
        claim.agrees(f"calibration at E = {energy}: variance of the ranks", column.var(), 1 / 12, (180 * 120) ** -0.5)


def test_likelihood_is_the_normal_density_with_the_linear_parameters_integrated_out(rng):
    prior, numbers = prior_at(1e-2), rng.standard_normal((1, SIZE))
    parts, count = chain.empty_parts(prior), prior.from_knots.shape[1]
    chain.fill_continuum(prior, 0, numbers[0], parts)
    for slot in range(SLOTS):
        chain.fill_slot(prior, 0, numbers[0], slot, parts)
    plain, spreads = posterior.Densities.of(prior, np.tile(np.append(numbers, 1), (MODES + STATES, 1, 1)))
    mean = plain.components()[0]
    response = plain.with_linear(spreads, np.eye(MODES + STATES)[:, None]).components() - mean
    data, buffers = (
        mean + rng.standard_normal(count),
        (np.empty((count + 1, count)), np.empty((2 * chain.PARTS, count))),
    )
    expected = multivariate_normal(mean, np.eye(count) + response.T @ response).logpdf(data) + count / 2 * np.log(
        2 * np.pi
    )
    assert chain.log_likelihood(parts.mean, parts.covariance, POSITIVE, data, 1.0, *buffers) == pytest.approx(expected)


def test_linear_parameters_are_drawn_from_their_normal_posterior(rng, claim):
    prior, count = prior_at(1e-2), 2000
    states = np.tile(np.append(rng.standard_normal(SIZE), 1), (count, 1, 1))
    plain, spreads = posterior.Densities.of(prior, states[: MODES + STATES])
    mean = plain.components()[0]
    response = plain.with_linear(spreads, np.eye(MODES + STATES)[:, None]).components() - mean
    gain = np.linalg.solve(np.eye(mean.size) + response.T @ response, response.T @ response)  # also the covariance
    drawn = posterior.complete(prior, mean + 1, states, rng).components()
    assert drawn.mean(axis=0) == pytest.approx(mean + gain.sum(axis=1), abs=1e-5)
    claim.agrees("variance of a drawn component", drawn[:, 0].var(), gain[0, 0], gain[0, 0] * (2 / count) ** 0.5)


def test_without_data_the_chain_keeps_the_prior(seed, claim):
    prior, kept = prior_at(1e-2), np.empty((200, 1, SIZE + 1))
    data, noises = np.zeros(prior.from_knots.shape[1]), np.full(200_000, 1e40)
    chain.advance(prior, data, np.zeros((1, SIZE)), POSITIVE.copy(), -1, noises, seed, chain.empty_parts(prior), kept)
    squares = (kept[:, 0, :SIZE] ** 2).mean(axis=1).reshape(20, -1).mean(axis=1)
    claim.agrees("mean square of the prior's numbers", squares.mean(), 1, squares.std(ddof=1) / 20**0.5, precision=0.04)


@pytest.mark.parametrize(("basis", "partner"), AXES)
def test_each_basis_gives_its_poles(basis, partner, rng, claim):
    result = reconstruct(on_axis(basis, rng), 0.4, 0.2, basis=basis, partner=partner, period=T, e0=0.2, method="bayes")
    truth = sum(weight * KERNELS["g"](energy, 0.4, 0.2) for energy, weight in (PARTNER if partner else MAIN))
    claim.agrees(f"bayes, {basis}{', partner' * partner}", result.rho[0], truth, result.error[0], precision=0.1)


def test_result_is_seeded_and_its_band_holds_the_weight_of_a_state():
    first, again, other = (
        reconstruct(two_states(range(25)), [0.3, 0.6], 0.2, method="bayes", seed=s) for s in (1, 1, 2)
    )
    assert np.array_equal(first.samples, again.samples) and first.converged.all()
    assert np.abs(first.rho - other.rho).max() > 0 and np.all(np.abs(first.rho - other.rho) < 1.5 * first.error)
    omega, median, lower, upper = first.band()
    assert np.all((lower >= 0) & (lower <= median) & (median <= upper))
    assert np.trapezoid(median[omega < 0.45], omega[omega < 0.45]) == pytest.approx(1, abs=0.1)
