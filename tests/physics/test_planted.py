"""The analysis of ensembles, on measurements that are written down with a known answer and a known noise."""

import numpy as np
import pytest
from scipy.signal import lfilter

import o3val
from o3val import Ensemble, Estimate, exact
from o3val.analysis import Lattice, levels, mass_scale
from o3val.ensemble import LAGS, OPERATORS, Parameters
from o3val.lattice.diagnostics import diagnose
from o3val.validation.paper import checks
from o3val.validation.paper.boxes import Box, fall
from o3val.validation.paper.levels import MeasuredLevels, continuum_levels, other_phase_shifts, weights_without_slope
from tests.support import statements
from tests.textbook import densities, finite_volume, fits
from tests.textbook.chains import error_of_a_chain
from tests.textbook.hlt import mp

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def ensemble(correlator=None, link=None, pairs=None, **parameters):
    """Two replicas with these bins."""
    bins = len(next(each for each in (correlator, link, *(pairs or {}).values()) if each is not None))
    p = Parameters(**{"beta": 1.5, "L": 100, "T": 112, "steps": bins // 2, "replicas": 2} | parameters)
    return Ensemble(p, correlator, link, None, np.repeat([0, 1], bins // 2), 0.0, "", pairs=pairs or {})


def noisy(mean, rng, level, bins=4000):
    """Independent bins with exactly this mean, which has the relative error `level`."""
    noise = rng.standard_normal((bins, *np.shape(mean)))
    return mean * (1 + level * bins**0.5 * (noise - noise.mean(axis=0)) / noise.std(axis=0))


def true_to_its_series(name, found, series, claim):
    """An error is that of the result's own series, to first order in the noise."""
    claim.equals(name, found, error_of_a_chain(series), rel=2e-3)


# The scale


def decaying(m, slices=57):
    """t C(t) = 0.046615 exp(2 (1 - m t)), whose logarithm is linear. So m⋆ is m."""
    t = np.arange(1, slices)
    return np.append(1, 0.046615 * np.exp(2 * (1 - m * t)) / t)


@statements.PLANTED
def test_the_scale_between_the_slices(claim):
    claim.equals("a m⋆", mass_scale(decaying(0.0437)), 0.0437, rel=1e-12)


@statements.RESAMPLING
def test_the_error_of_the_scale(rng, claim):
    """If all slices share a relative error, m⋆ has half of it."""
    factor = noisy(1.0, rng, 1e-3)
    mass = Lattice.from_ensemble(ensemble(np.outer(factor, decaying(0.0437)))).mass
    true_to_its_series("error of a m⋆", mass.error, 0.0437 * factor / 2, claim)


# Chains


@statements.RESAMPLING
def test_estimate_gives_the_error_of_an_autocorrelated_mean(rng, claim):
    """The rule allows for a slow mode that it cannot exclude, and so is about 6% too cautious."""
    chains = lfilter([1], [1, -0.8], rng.standard_normal((150, 20_000)))
    errors = [o3val.estimate(each).error for each in chains]
    claim.between("error of an AR(1) mean, over the true one", np.median(errors) * 0.2 * 20_000**0.5, 1, 1.1)


@statements.RESAMPLING
def test_the_diagnosis_of_a_run_has_its_autocorrelation_time_and_its_pulls(rng, claim):
    """The ordered replica lies higher by 0.5, and its first bin by 60 more. τ_int has the error √(4 · window / N)."""
    carry, bins, tau = 0.6, 400_000, 2
    series = lfilter([np.sqrt(1 - carry**2)], [1, -carry], rng.standard_normal((4, bins)))
    claim.agrees("τ_int", diagnose(ensemble(series[1:].T, series[0])).tau, tau, tau * np.sqrt(16 * tau / bins))
    link = series[0] + np.repeat([0.05, 0], bins // 2)
    link[0] = 60
    found = diagnose(ensemble(series[1:].T, link))
    difference = link[: bins // 2].mean() - link[bins // 2 :].mean()
    claim.agrees(
        "pull between the starts", found.disagreement, difference / np.sqrt(8 * tau / bins), found.disagreement / 100
    )
    claim.agrees("pull of the first bin", found.drift, 60, 0.6)


@statements.RESAMPLING
def test_the_errors_of_the_checks_on_ensembles(rng, claim):
    """The Ward identity has the error of the difference of its sides, and two runs those of both."""
    first, second = (ensemble(noisy(np.ones(3), rng, level), noisy(0.5, rng, 4e-3), T=4) for level in (1e-3, 2e-3))
    difference = first.correlator @ [1, 2, 1] - 2 * 1.5 * first.link_energy
    true_to_its_series("error of the Ward identity", checks.ward_identity("", first).error, difference, claim)
    errors = [error_of_a_chain(each.correlator[:, 1]) for each in (first, second)]
    found = checks.same_correlator("", first, second, 1).error
    claim.equals("error between two runs", found, np.hypot(*errors), rel=1e-8)


# Small boxes


def planted_ensembles(rng):
    """mL is 5, and the slices 10, 20, 30 and 40 have mt = 0.5 to 2. The box lowers C by a fifth."""
    return [ensemble(noisy(np.full(57, value), rng, level)) for value, level in [(0.8, 0.004), (1.0, 0.003)]]


@statements.PLANTED
def test_the_effect_of_a_box_and_its_prediction(claim):
    """The levels replace the continuum of two particles, and the shift of the mass adds the factor exp(-2 Δm t)."""
    box, L = Box.of("", *planted_ensembles(np.random.default_rng(1)), 0.05), 5
    claim.equals("measured shift", box.shift, -0.2, rel=1e-12)
    scattering = finite_volume.states(L, 60)
    free = [(2 * mp.hypot(1, k), k) for k in 2 * np.pi * np.arange(1, 25) / L]
    free = [(E, 8 * mp.pi * k / (L * E) * densities.rho_2(E, mp)) for E, k in free]  # dQ/dE is L E/(8 k)
    for i, t in enumerate([0.5, 1, 1.5, 2]):
        whole, two = (float(exact.spectrum(particles).correlator(t)) for particles in (None, 2))
        in_box, if_free = (float(sum(c * mp.exp(-E * t) for E, c in states)) for states in (scattering, free))
        ratio = 1 + (in_box - two) / whole
        predicted = ratio * np.exp(-2 * t * float(finite_volume.mass_shift(L))) - 1
        found = np.array([box.predicted[i], box.theory_error[i], box.free[i]])
        expected = np.array([predicted, ratio - 1 - predicted, (if_free - two) / whole])
        claim.equals(f"mt = {t}", found, expected, rel=1e-8, labels=["predicted shift", "theory error", "free shift"])
    claim.equals("total error of a shift", box.total_error**2, box.error**2 + box.theory_error**2, rel=1e-12)


@statements.RESAMPLING
def test_the_error_of_the_effect_of_a_box(rng, claim):
    box, large = planted_ensembles(rng)
    relative = [error_of_a_chain(each.correlator[:, 20]) / each.correlator[:, 20].mean() for each in (box, large)]
    claim.equals("error of a box's shift", Box.of("", box, large, 0.05).error[1], 0.8 * np.hypot(*relative), rel=1e-8)


@statements.PLANTED
def test_the_rate_at_which_that_effect_falls(claim):
    """On exact data, the fit has the error of a straight line through the logarithms."""
    x, errors = np.array([5, 6, 7.1, 8.5]), np.array([8, 3, 2, 1.5]) / 1000
    shifts = -12 * np.exp(-0.87 * x)
    covariance = np.polyfit(x, np.log(-shifts), 1, w=-shifts / errors, cov="unscaled")[1]
    found = fall(x, shifts, errors)
    claim.equals("rate of a fall", found.value, 0.87, rel=1e-6)
    claim.equals("error of that rate", found.error, covariance[0, 0] ** 0.5, rel=1e-5)


# Levels

L, T, M = 112, 168, 0.09
PAIRS = Parameters(beta=1.5, L=L, T=T, steps=1, estimator="pairs")


def planted_levels(rng, excited=0.0):
    """Correlators from chosen phase shifts and weights, with the lattice's dispersion and operators that mix them.

    Returns them, and the first three levels. `excited` lowers the weights from the fifth lag on, by that fraction.
    """
    times = 3 * np.arange(1, LAGS + 1)[:, None]
    n = np.arange(OPERATORS + 1)
    phase_shifts = rng.uniform(0.1, 0.4, OPERATORS)
    weights = rng.uniform(0.01, 0.05, OPERATORS)
    mixing = np.eye(OPERATORS) + rng.normal(0, 0.1, (OPERATORS, OPERATORS))

    def omega(k):
        return 2 * np.arcsinh(np.sqrt(M**2 / 4 + np.sin(k / 2) ** 2))

    energies = 2 * omega(2 * (np.pi * n[1:] - phase_shifts) / L)
    one_particle = np.exp(-times * omega(2 * np.pi * n / L))
    one_particle[:, :1] += np.exp(-(T - times) * omega(0))
    means = {
        "one_particle": one_particle,
        "pair_matrix": np.einsum("in,tn,jn->tij", mixing, np.exp(-times * energies), mixing),
        "pair_current": np.exp(-times * energies) * np.sqrt(weights * np.where(times > 12, 1 - excited, 1)) @ mixing.T,
    }
    return means, np.array([energies / omega(0), phase_shifts, weights / omega(0)])[:, :3]


def levels_ensemble(means, rng, level, bins):
    return ensemble(
        pairs={name: noisy(mean, rng, level, bins) for name, mean in means.items()}, L=L, T=T, estimator="pairs"
    )


@statements.PLANTED
def test_the_analysis_finds_planted_levels_behind_operators_that_mix_them(rng, claim):
    means, expected = planted_levels(rng, excited=0.1)
    found = MeasuredLevels.of("", levels_ensemble(means, rng, 1e-7, bins=20))
    for name, values, right in zip(levels.QUANTITIES, found.values, expected, strict=True):
        claim.equals(f"{name} of a level", values, right, rel=1e-8, labels=["n = 1", "n = 2", "n = 3"])
    claim.equals("mL of the levels", found.mL, L * 2 * np.arcsinh(M / 2), rel=1e-9)
    claim.matches("error from excited states", found.excited, [[0], [0], [-0.1]] * expected, rel=1e-7)


@statements.RESAMPLING
def test_the_statistical_errors_of_the_levels(rng, monkeypatch, claim):
    """Against linear propagation. The exact values move with the mass, and that belongs to the error."""
    count, bins, level = 2000, 4000, 1e-6
    monkeypatch.setattr(levels, "RESAMPLES", count)
    means, _ = planted_levels(rng)
    found = MeasuredLevels.of("", levels_ensemble(means, rng, level, bins))

    def results(correlators):
        own = levels.levels_of(correlators, PAIRS)
        energy, weight = exact.finite_volume_levels(own.mass * L, 4)[:3].T
        return np.append(own.values - [energy, exact.phase_shift(energy), weight], own.mass)

    variances, central = 0, results(means)
    for name, mean in means.items():
        for index in np.ndindex(mean.shape):
            moved = mean.copy()
            moved[index] *= 1 + level
            variances += (results(means | {name: moved}) - central) ** 2
    ratios = np.append(found.statistical, found.mass.error) / variances**0.5
    labels = [f"{symbol}{n}" for symbol in "Eδc" for n in levels.NUMBERS] + ["m"]
    claim.agrees("error over the true one", ratios, 1, np.sqrt(1 / (2 * count) + 1 / (2 * bins)), labels=labels)


@statements.PLANTED
def test_the_continuum_limit_of_the_levels_and_its_three_errors(rng, claim):
    masses, betas = np.array([0.044, 0.026, 0.018, 0.011]), np.array([1.63, 1.72, 1.78, 1.85])
    values, errors, excited = rng.uniform(0.5, 1, (3, 4, 3, 3))
    volumes = [10.1, 10, 10, 10]
    rows = zip(masses, betas, volumes, values, errors, excited, strict=True)
    found = continuum_levels([MeasuredLevels("", Estimate(m, 0), *row, fit=0) for m, *row in rows])

    def first_level(L):
        E = finite_volume.level(1, L)
        return np.array([E, finite_volume.phase_shift(E), finite_volume.weight(E, L)], float)

    values[0, :, 0] += first_level(10) - first_level(10.1)
    for i, name in enumerate(levels.QUANTITIES):
        y, error = values[:, i, 0], errors[:, i, 0]
        w, *others = (fits.continuum_weights(masses, betas, error, r) for r in (3, 0, 6))
        other_limits = [*(others @ y), fits.continuum_weights(masses[1:], betas[1:], error[1:], 3) @ y[1:]]
        parts = [np.linalg.norm(w * error), w @ excited[:, i, 0], np.abs(other_limits - w @ y).max()]
        claim.equals(f"{name} at a = 0", found.values[i, 0], w @ y, rel=1e-9)
        claim.equals(f"its error, {name}", found.error[i, 0], np.linalg.norm(parts), rel=1e-9)


@statements.PLANTED
def test_the_theories_that_the_levels_exclude(claim):
    """The S-matrices of the other two isospins, and the weight (C4) with Q = kL/2."""
    E, L = 3.0, 10
    theta, i_pi = 2 * np.arccosh(E / 2), 1j * np.pi
    others = {"isospin 0": (theta + 2 * i_pi) / (theta - 2 * i_pi), "isospin 2": (theta - i_pi) / (theta + i_pi)}
    for name, delta in other_phase_shifts(np.array([E])).items():
        claim.matches(f"S-matrix, {name}", np.exp(2j * delta), others.get(name, 1), rel=1e-12)
    slope = mp.diff(lambda energy: L * finite_volume.momentum(energy) / 2, E)
    expected = float(mp.pi * densities.rho_2(E) / slope)
    claim.equals("weight without dδ/dk", weights_without_slope(np.array([E]), L)[0], expected, rel=1e-12)
