"""The Bayesian inference itself, and what it gains on spectra that it does not know."""

import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

from o3val import KERNELS, Correlator, DataWarning, Spectrum, exact, reconstruct
from o3val.data.prepared import prepare
from o3val.methods.bayes import chain, posterior, shape
from o3val.methods.bayes.prior import KNOTS, PRIORS, model_for
from o3val.methods.positivity import fitting_cones
from o3val.scoring.synthetic import model_covariance
from o3val.scoring.tasks import SUITES
from o3val.validation.paper import checks
from studies import families
from tests.support.axes import AXES, MAIN, PARTNER, T, on_axis
from tests.support.checkout import ROOT
from tests.support.claims import FEW_SETS
from tests.support.examples import make_draws, two_states

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def model_at(level, prior):
    t = np.arange(1, 17)
    mean = np.exp(-0.25 * t) / t
    data = Correlator.from_mean(mean, model_covariance(mean, t, level=level, growth=0.1, memory=2), times=t)
    prepared = prepare(data, period="open", e0=0.2)
    return model_for(prior, prepared, fitting_cones(prepared, None))


def test_the_saddle_point_gives_the_probability_and_the_posterior_of_plain_sampling(rng, claim):
    a, shapes, y = 1 + np.sin(np.arange(24) ** 2).reshape(3, 8), np.linspace(2, 5, 8), np.array([9.0, 7, 8])
    weights = rng.gamma(shapes, 1 / shapes, (400_000, 8))
    likelihood = multivariate_normal(y).pdf(weights @ a.T) * (2 * np.pi) ** 1.5
    found, _ = chain.saddle(a, shapes, y, mu := np.ones(8))
    claim.equals("saddle point: p(y)", np.exp(found), likelihood.mean(), rel=0.05)
    claim.equals(
        "saddle point: the weights' sum",
        mu.sum(),
        likelihood @ weights.sum(axis=1) / likelihood.sum(),
        rel=0.03,
    )


def test_draws_have_the_normal_posterior_of_the_weights(rng, claim):
    model, numbers = model_at(1e-2, PRIORS["smooth"]), np.zeros(shape.SHARED + shape.NUMBERS)
    a, shapes = shape.columns(model, numbers)
    chain.saddle(a, shapes, model.data, mu := np.ones(shapes.size))
    covariance = np.linalg.inv(np.diag(shapes / mu**2) + a.T @ a)
    knot = shape.branch(model, numbers, 0)[0][:, 30]
    drawn = posterior.draw(model, numbers, mu, 3000, rng)[..., 0, 30]
    assert drawn.mean() == pytest.approx(mu @ knot)
    claim.agrees(
        "spread of a drawn knot", drawn.std(), (spread := (knot @ covariance @ knot) ** 0.5), spread / 6000**0.5
    )


def test_without_data_the_chains_keep_the_prior(rng, claim):
    model = model_at(1e-2, PRIORS["smooth"]._replace(rounds=340, steps=40))
    chains = posterior.Chains(model._replace(components=0 * model.components), rng)
    chains.advance()
    squares = np.mean(np.square(chains.numbers[-240:]).reshape(48, 5, 4, -1), axis=(1, 3)).ravel()
    claim.agrees("rms of the prior's numbers", squares.mean() ** 0.5, 1, squares.std() / 2 / 191**0.5, precision=0.013)


def test_errors_hold_on_draws_from_the_prior(effort, rng, claim):
    """The truth has real gamma weights, so this also tests the saddle point."""
    model, pulls = model_at(3e-3, PRIORS["general"]._replace(rounds=25, steps=12)), []
    places = np.r_[model.knots, model.states]
    model = model._replace(bins=np.empty(0), components=model.components[:, : places.size].copy())
    sums = np.exp(-((places[:, None] - [-1.5, -0.5]) ** 2) / 0.3) * model.components[0, :, :1]
    for _ in range(100 * effort):
        numbers = rng.standard_normal(shape.SHARED + shape.NUMBERS)
        a, shapes = shape.columns(model, numbers)
        weights = rng.gamma(shapes, 1 / shapes)
        chains = posterior.Chains(model._replace(data=a @ weights + rng.standard_normal(len(a))), rng)
        chains.advance()
        samples, truth = (
            chains.draws().reshape(-1, len(sums)) @ sums,
            shape.elements(model, numbers, weights[None])[0, 0] @ sums,
        )
        pulls.append((samples.mean(axis=0) - truth) / samples.std(axis=0))
    claim.covers("draws from the prior", np.array(pulls), sigmas=1.5)


def test_r_and_the_effective_sample_size_see_slow_shifted_and_wider_chains(rng, claim):
    white = rng.standard_normal((8000, 4, 20))
    r_hat, ess = posterior.diagnostics(lfilter([1], [1, -0.8], white, axis=0))
    claim.agrees("effective size of AR(1) chains", ess.mean(), 32000 / 9, 32000 / 9 * 0.07 / 20**0.5, blunt=FEW_SETS)
    assert r_hat.max() < 1.01
    for spoilt in white + np.array([[0], [0], [0], [1]]), white * [[1], [1], [1], [3]]:
        assert posterior.diagnostics(spoilt)[0].min() > 1.05


@pytest.mark.parametrize(("basis", "partner"), AXES)
def test_each_basis_gives_its_poles(basis, partner, rng, claim, monkeypatch):
    monkeypatch.setitem(PRIORS, "general", PRIORS["general"]._replace(rounds=40, steps=20))
    samples = on_axis(basis, rng, level=1e-5)
    result = reconstruct(samples, 0.35, 0.4, basis=basis, partner=partner, period=T, e0=0.2, method="bayes")
    truth = sum(weight * KERNELS["g"](energy, 0.35, 0.4) for energy, weight in (PARTNER if partner else MAIN))
    claim.agrees(f"bayes, {basis}{', partner' * partner}", result.rho[0], truth, result.error[0], precision=0.02)


def test_branches_that_cancel_on_the_first_slice_do_not_shrink_the_prior(rng, claim, monkeypatch):
    monkeypatch.setitem(PRIORS, "general", PRIORS["general"]._replace(rounds=40, steps=20))
    t = np.arange(1, 24)
    main, partner = (np.exp(-mass * (t - 1)) + np.exp(-mass * (47 - t)) for mass in (0.5, 0.7))
    samples = main + (-1) ** t * partner + 0.01 * main * rng.standard_normal((300, t.size))
    data = Correlator.from_samples(samples, times=t, period=48)
    result = reconstruct(data, 0.7, 0.3, basis="staggered", partner=True, e0=0.4, method="bayes")
    truth = np.exp(0.7) * KERNELS["g"](0.7, 0.7, 0.3)
    claim.agrees("bayes, cancelling branches", result.rho[0], truth, result.error[0], precision=0.02)


def test_bayes_covers_and_beats_calibrated_hlt_on_the_hard_tasks_and_on_holes(effort, seed, claim):
    drawn = [each for task in SUITES["hard"] for each in make_draws(task, seed=seed, draws=1 + effort)]
    drawn += families.draws(families.deep_dip, effort, seed) + families.draws(families.two_bands, effort, seed)
    ours, hlt = (families.scores(drawn, name) for name in ("bayes", "hlt-calibrated"))
    claim.covers("bayes", ours.pulls, within_two=0.9, sigmas=1)
    claim.at_least("bayes: gain in score over calibrated HLT", np.exp(np.log(hlt.by_draw / ours.by_draw).mean()), 2)


def test_the_smooth_prior_covers_and_matches_fredipy_on_o3(effort, seed, claim):
    """fredipy 0.2.1 scores 0.31% on this task (docs/scoring.md)."""
    found = families.scores(make_draws("o3", seed=seed, draws=24 * effort), "bayes-smooth")
    claim.covers("smooth prior", found.pulls, within_two=0.9, sigmas=2)
    claim.at_most("smooth prior: score", found.metrics.score.value, 0.0031)


def test_a_resonance_that_the_first_slice_hardly_sees_is_within_the_error(rng, claim):
    """On a density that grows like ω², as in a vector channel. This case informed the prior."""
    t, omega = np.arange(33), np.arange(0.3, 8, 0.002)
    weights = omega**2 * np.sqrt(1 - (0.3 / omega) ** 2) * (1 + 0.01 / ((omega - 2) ** 2 + 0.05**2))
    mean = weights @ (np.exp(-np.outer(omega, t)) + np.exp(-np.outer(omega, 64 - t)))
    samples = mean / mean[1] * (1 + 0.03 * np.exp(0.1 * t) * rng.standard_normal((400, t.size)))
    truth = weights @ KERNELS["g"](omega, 2, 0.2) / mean[1]
    assert truth == pytest.approx(3.593, abs=1e-3)
    result = reconstruct(samples, 2, 0.2, e0=0.27, tmin=3, period=64, method="bayes")
    blunt = "no slice from τ = 3 resolves a resonance at a ω = 2"
    claim.agrees("bayes, hidden resonance", result.rho[0], truth, result.error[0], sigmas=3, precision=0.4, blunt=blunt)


@pytest.mark.parametrize("box", [7, 10, 14])
def test_the_errors_hold_on_the_levels_of_a_box_at_widths_below_their_spacing(box, effort, rng, claim):
    """A prior without ladders has 60 to 80% within 2σ, and up to a quarter beyond 4σ."""
    mass, t, pulls = 0.05, np.r_[1:13, 14:33:2, 36:65:4], []
    levels = exact.finite_volume_spectrum(box)
    for level in (1e-3, 1e-4) * effort:
        noise = rng.multivariate_normal(0 * t, np.exp(-abs(t[:, None] - t) / 5), 300)
        samples = mass * levels.correlator(mass * t) * (1 + level * np.exp(mass * t) * noise)
        data = Correlator.from_samples(samples, times=t, period="open")
        energy, width = rng.uniform(2.3, 7, 60), rng.choice([0.25, 0.5], 60)
        found = reconstruct(data, mass * energy, mass * width, e0=2 * mass, method="bayes")
        pulls += list(np.abs(found.rho - levels.smeared(energy, width)) / found.error)
    claim.at_least("share within 2σ", np.mean(np.less(pulls, 2)), 0.9, allowance=0.05 / effort, rejects=0.8)
    claim.at_most("share beyond 4σ", np.mean(np.greater(pulls, 4)), 0.01)


def test_the_smooth_prior_warns_of_sharp_states():
    with pytest.warns(DataWarning, match="contradict the smooth prior"):
        assert not reconstruct(two_states(range(25)), 0.3, 0.2, method="bayes", prior="smooth").converged[0]


def test_result_hardly_depends_on_its_seed_and_its_band_holds_the_weight_of_a_state():
    first, again, other = (
        reconstruct(two_states(range(25)), [0.3, 0.6], 0.2, method="bayes", seed=s) for s in (1, 1, 2)
    )
    assert np.array_equal(first.samples, again.samples) and first.converged.all() and first.ess.min() > 100
    assert 0 < np.max(np.abs(first.rho - other.rho) / first.error) < 0.3
    assert first.error == pytest.approx(other.error, rel=0.25)
    omega, median, lower, upper = first.band()
    assert np.all((lower >= 0) & (lower <= median) & (median <= upper))
    assert np.trapezoid(median[omega < 0.45], omega[omega < 0.45]) == pytest.approx(1, abs=0.1)


def test_results_that_rest_on_the_prior_are_marked():
    problem, _ = make_draws("o3", seed=0, draws=1)[0]
    data, m = Correlator.from_samples(problem.samples, times=problem.times, period=320), problem.threshold / 2
    found = reconstruct(data, 8 * m, 0.5 * m, e0=2 * m, method="bayes", prior="smooth")
    assert found.allowed_lower < found.rho / 3 and found.remarks == ["rests on the prior"]
    assert not reconstruct(two_states(range(25)), 0.3, 0.3, method="bayes").rows()[0]["rests_on_prior"]


def test_either_prior_gives_the_exact_smeared_density_of_the_o3_model(study, claim):
    """The continuum limit at ε = E/5 from 5 to 40 m, against the density from the form factors."""
    for check in checks.bayes_checks(study):
        claim.holds(check, blunt="the prior allows narrow states, which these data cannot exclude")


def test_far_out_of_sight_the_prior_lets_a_state_grow_like_the_fourth_power_of_its_energy(claim):
    """docs/methods.md promises that. The data alone would let it grow exponentially."""
    t = np.arange(12, 24)
    mean = np.exp(-0.25 * t) / t
    data = Correlator.from_mean(mean, model_covariance(mean, t, level=1e-2, growth=0.1, memory=2), times=t)
    prepared = prepare(data, period="open", e0=0.2)
    model = model_for(PRIORS["general"], prepared, fitting_cones(prepared, None))
    x = 12 * (np.exp(model.states[-2:]) - model.offset)
    series = sum(x**k / math.factorial(k) for k in range(5))  # that of exp(x), up to the fourth power
    growth = np.divide(*model.sizes[0, KNOTS : KNOTS + model.states.size][-2:])
    claim.equals("growth of the prior's last two states", growth, series[0] / series[1], rel=1e-6)


def test_a_common_factor_widens_the_error_and_leaves_the_value(claim):
    data = Correlator.from_samples(two_states(range(25)), period=48)
    plain, with_factor = (
        reconstruct(each, 0.3, 0.2, e0=0.25, method="bayes") for each in (data, replace(data, factor_error=0.2))
    )
    claim.equals("bayes, with a common factor: value", with_factor.rho[0], plain.rho[0], rel=1e-3)
    expected = np.hypot(plain.error[0], 0.2 * plain.rho[0])
    claim.equals("bayes, with a common factor: error", with_factor.error[0], expected, rel=0.08, blunt=FEW_SETS)


def test_no_error_is_far_too_small_on_levels_at_any_width(rng):
    t, k = np.arange(64), 2 * np.pi * np.arange(1, 200) / 48
    levels = 2 * np.hypot(0.15, k)
    box = Spectrum(0.3, poles=np.column_stack([levels, (k / levels) ** 2 / 48]))
    samples = box.correlator(t.clip(1e-3), 64) * rng.normal(1, 0.01, (400, 64))
    widths = np.array([[0.01], [0.04], [0.15], [0.5]]) * (levels[1] - levels[0])
    found = reconstruct(samples, levels[:6], widths, e0=0.3, period=64, method="bayes")
    assert np.all(np.abs(found.rho - box.smeared(levels[:6], widths)) < 5 * found.error)
    assert np.isfinite(found.error[-6:]).all() and not found.usable[:6].any()


@pytest.mark.long
def test_fresh_and_cached_code_give_the_same_numbers(tmp_path):
    code = "import o3val; from tests.support.examples import two_states as f; "
    code += "print(o3val.reconstruct(f(range(48)), 0.3, 0.2, method='bayes').rho.tolist())"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (subprocess.check_output([sys.executable, "-c", code], env=env, cwd=ROOT) for _ in range(2))
    assert fresh == cached
