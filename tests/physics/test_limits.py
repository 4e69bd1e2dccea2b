"""The limits a → 0 and ε → 0 with their error budgets, against plain fits. No test here is statistical."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from o3val import Correlator, Estimate, Spectrum, exact, reconstruct
from o3val.analysis import Lattice, Targets, continuum_limit, zero_width, zero_width_limit, zero_width_targets
from o3val.exact.finite_volume import length_effect, thermal_effect
from o3val.scoring.synthetic import lattice_correlator, model_covariance
from o3val.validation.paper.published import GEOMETRIES, MASSES, SPACINGS
from tests.support import statements
from tests.textbook import densities, fits

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
TIMES, POWERS = np.arange(1, 161, 5), (3, 0, 6)
ENERGIES = np.array([4.0, 7, 12, 22, 40])
TARGETS = Targets.broadcast([4, 15.5, 15.8], [1, 6, 6], ["g", "c1", "c1"])  # on A1, a E is 0.694 and 0.708


def mock(name, rng, factor=1.0, level=1e-3):
    """The exact correlator at the spacing of one of the paper's ensembles, with cutoff effects and noise."""
    (beta, _, T), m = GEOMETRIES[name], MASSES[name].value
    mean = factor * lattice_correlator(exact.spectrum(), m, TIMES, T) * (1 + 3 * m**2 * beta**2)
    covariance = model_covariance(mean, TIMES, level=level, growth=m, memory=10)
    data = Correlator.from_mean(rng.multivariate_normal(mean, covariance), covariance, times=TIMES, period=T)
    return Lattice(data, beta, m)


@cache
def mocks():
    rng = np.random.default_rng(1)
    return {name: mock(name, rng, {"B1": 0.9, "B2": 1.15}.get(name, 1)) for name in GEOMETRIES}


def spacings():
    return [mocks()[name] for name in SPACINGS]


def plain_weights(errors, used):
    """The weights of the lattices in the limit, as powers of β x lattices x targets."""
    masses, betas = np.transpose([(each.mass.value, each.beta) for each in spacings()])
    weights = np.zeros((len(POWERS), *errors.shape))
    for k, i in np.ndindex(len(POWERS), errors.shape[1]):
        own = used[:, i]
        weights[k, own, i] = fits.continuum_weights(masses[own], betas[own], errors[own, i], POWERS[k])
    return weights


def same_budget(budget, expected, claim, labels):
    for name, values in expected.items():
        claim.equals(name, getattr(budget, name), values, rel=1e-7, labels=labels)


@statements.CONTINUUM_FIT
def test_a_lattice_is_analysed_in_units_of_its_scale(claim):
    """For a density of the dimension two, and with every option that has a dimension."""
    lattices = spacings()
    options = {"lam": 0.3, "norm": 1.0, "dimension": 2, "threshold": 1.9, "alpha": -0.02}
    results = continuum_limit(lattices, Targets.broadcast(4, 1, ["g", "step"]), **options).on_lattices
    for name, lattice, found in zip(SPACINGS, lattices, results, strict=True):
        m = lattice.mass.value
        plain = reconstruct(
            lattice.data, 4 * m, m, kernel=["g", "step"], e0=1.9 * m, alpha=-0.02 / m, lam=0.3, norm=m**2
        )
        claim.equals(f"ρ / m² on {name}", found.rho, plain.rho / [m**2, m**3], rel=1e-7, labels=["g", "step"])


@statements.CONTINUUM_FIT
def test_the_continuum_limit_and_each_of_its_errors(claim):
    """The coarsest lattice is left out from a E = 0.7. Biases are alike on all lattices, so they are averaged."""
    larger = {"doubled_L": mocks()["B1"], "doubled_T": mocks()["B2"]}
    continuum = continuum_limit(spacings(), TARGETS, lam=0.999, norm=1, **larger)
    results = continuum.on_lattices
    rho, stat, sys, error = (
        np.array([getattr(each, name) for each in results]) for name in ("rho", "stat", "sys", "error")
    )
    weights = plain_weights(error, used=np.array([[True, True, False], *[[True] * 3] * 3]))
    limits, w = (weights * rho).sum(axis=1), weights[0]
    expected = {
        "value": limits[0],
        "statistical": np.linalg.norm(w * stat, axis=0),
        "reconstruction": np.sqrt(np.average(sys**2, weights=np.abs(w), axis=0)),
        "continuum": limits.max(axis=0) - limits.min(axis=0),
    }
    for name, lattice in zip(["finite_L", "finite_T"], larger.values(), strict=True):
        other = lattice.reconstruct(TARGETS, lam=0.999, norm=1)
        expected[name] = np.sqrt((rho[-1] - other.rho) ** 2 - 4 * (stat[-1] ** 2 + other.stat**2))
    linear = expected["continuum"] + expected["finite_L"] + expected["finite_T"]
    expected["error"] = np.sqrt(expected["statistical"] ** 2 + expected["reconstruction"] ** 2 + linear**2)
    same_budget(continuum.budget(), expected, claim, [f"E = {energy:g}" for energy in TARGETS.energy])
    noise = sum(np.outer(own, own) * each.covariance for own, each in zip(w, results, strict=True))
    claim.matches("covariance", continuum.covariance, noise, rel=1e-7)


@statements.CONTINUUM_FIT
def test_the_error_of_the_scale_is_what_other_scales_do_to_the_limit(claim):
    """The library works to first order, and takes the lattices to lie on the fit. So the mocks are made to do that."""
    spectrum, times, targets = Spectrum(2.0, poles=[(3.0, 1.0)]), np.arange(1, 21), Targets.broadcast(2.5, 2, "g")
    lattices = []
    for m in 0.2, 0.15, 0.1:
        mean = lattice_correlator(spectrum, m, times, None) * (1 + 5 * m**2)
        data = Correlator.from_mean(mean, np.diag(1e-7 * mean) ** 2, times=times, period="open")
        lattices.append(Lattice(data, 1.0, Estimate(m, 1e-3 * m)))
    budget = continuum_limit(lattices, targets, lam="calibrated", scale_error=True).budget()
    shifts = []
    for moved in lattices:
        others = [
            replace(each, mass=Estimate(each.mass.value * (0.999 if each is moved else 1), 0)) for each in lattices
        ]
        shifts.append(continuum_limit(others, targets, lam="calibrated").budget().value - budget.value)
    claim.equals("scale", budget.scale[0], np.linalg.norm(shifts), rel=5e-3)
    claim.equals(
        "error with the scale", budget.error, np.hypot(replace(budget, scale=None).error, budget.scale), rel=1e-12
    )


@statements.CONTINUUM_FIT
@pytest.mark.parametrize("side", ["L", "T"])
def test_the_predicted_volume_error_is_the_response_of_the_limit_to_the_theorys_correlator(side, claim):
    """The effect is magnified, so that it shows in double precision. At a fixed λ and fixed weights, all is linear."""
    boxes = [replace(mocks()[name], size=(GEOMETRIES[name][2], GEOMETRIES[name][1] * 3 // 8)) for name in SPACINGS]
    continuum = continuum_limit(boxes, TARGETS, lam=0.5, norm=1)
    responses = []
    for lattice, plain in zip(boxes, continuum.on_lattices, strict=True):
        (T, L), m = lattice.size, lattice.mass.value
        effect = m * (length_effect(m * TIMES, m * L) if side == "L" else thermal_effect(m * TIMES, m * T))
        factor = 1e-3 / np.abs(effect / lattice.data.mean).max()
        changed = replace(lattice, data=replace(lattice.data, mean=lattice.data.mean + factor * effect))
        responses.append((changed.reconstruct(TARGETS, lam=0.5, norm=1).rho - plain.rho) / factor)
    expected = np.abs(np.sum(continuum.weights * responses, axis=0))
    claim.equals(f"predicted Δ_{side}", getattr(continuum.budget(), f"finite_{side}"), expected, rel=1e-6)


@statements.ZERO_WIDTH_FIT
def test_the_widths_are_those_of_sec_v_b(claim):
    """From 0.3 (E - 2) in steps of 0.1, with c2's stretched by √3, for as long as α ε is at most 1.2 (E - 2)."""
    targets = zero_width_targets([12])
    for name, stretch in {"g": 1, "c1": 1, "c2": 3**0.5}.items():
        widths = stretch * np.arange(3, 30)
        expected = widths[widths * float(densities.alpha(name)) < 12.001]
        claim.equals(f"widths of {name}", targets.width[targets.kernel == name], expected, rel=1e-12)


def at_each_energy(targets, values, covariance, p):
    """The weights of the textbook's limit, as energies x targets."""
    weights = np.zeros((ENERGIES.size, len(targets)))
    for row, E in zip(weights, ENERGIES, strict=True):
        own = targets.energy == E
        here = values[own], covariance[np.ix_(own, own)], E, targets.width[own], targets.kernel[own]
        row[own] = fits.zero_width_weights(*here, p)
    return weights


@statements.ZERO_WIDTH_FIT
def test_the_papers_recipe_from_each_lattice_to_the_density(claim):
    """Sec. V: √B at λ⋆, all four spacings, and each point's own systematic error on the diagonal of the covariance."""
    targets = zero_width_targets(ENERGIES)
    results = {name: each.reconstruct(targets, lam="star", errors="plain", norm=1) for name, each in mocks().items()}
    rho, stat = (np.array([getattr(results[name], part) for name in SPACINGS]) for part in ("rho", "stat"))
    weights = plain_weights(stat, used=np.ones(stat.shape, bool))
    limits = (weights * rho).sum(axis=1)
    noise = sum(np.outer(w, w) * results[name].covariance for w, name in zip(weights[0], SPACINGS, strict=True))
    sources = np.ptp(limits, axis=0), *(np.abs(results["A4"].rho - results[name].rho) for name in ("B1", "B2"))  # (41)
    covariance = noise + np.diag(sum(sources) ** 2)
    by_order = np.array([at_each_energy(targets, limits[0], covariance, p) for p in (4, 3, 2)])
    w, spread = by_order[0], np.ptp(by_order @ limits[0], axis=0)
    lattice = np.linalg.norm(w * sum(sources), axis=1)
    expected = {
        "value": w @ limits[0],
        "statistical": np.diag(w @ noise @ w.T) ** 0.5,
        "lattice": lattice,
        "finite_L": w**2 @ (sum(sources) * sources[1]) / lattice,
        "zero_width": spread,
        "error": np.sqrt(np.diag(w @ covariance @ w.T) + spread**2),
    }
    larger = {"doubled_L": mocks()["B1"], "doubled_T": mocks()["B2"]}
    budget = zero_width_limit(continuum_limit(spacings(), targets, recipe="paper", **larger))
    same_budget(budget, expected, claim, [f"E = {energy:g}" for energy in ENERGIES])


@statements.ZERO_WIDTH_FIT
def test_the_smooth_model_and_the_series_of_what_it_leaves(claim):
    """The model is √(1 - 4/ω²) times a polynomial in ω^(-1/4), of the degree four or three. Each point is weighted
    with its error, and with the stretch of ln E that it stands for. The data are precise, so that ranges are cut.
    """
    rng = np.random.default_rng(2)
    t = zero_width_targets(ENERGIES)
    continuum = continuum_limit([mock(name, rng, level=1e-5) for name in SPACINGS], t, lam="calibrated")
    values = continuum.budget().value
    variances = np.diag(continuum.covariance + continuum.sys_covariance)
    stretch = np.interp(t.energy, ENERGIES, np.gradient(np.log(ENERGIES)))
    terms = [Spectrum(2.0, lambda w, k=k: np.sqrt(1 - 4 / w**2) * w ** (-k / 4)) for k in range(5)]
    smeared = np.transpose([term.smeared(t.energy, t.width, t.kernel) for term in terms])
    plain = np.transpose([term.density(ENERGIES) for term in terms])
    variants = []
    for count in 5, 4:
        to_model = fits.least_squares(smeared[:, :count], np.diag(variances / stretch))
        to_rest = np.eye(len(t)) - smeared[:, :count] @ to_model
        for p in 4, 3, 2:
            series = at_each_energy(t, to_rest @ values, np.diag(variances), p)
            variants.append(plain[:, :count] @ to_model + series @ to_rest)
    w = variants[0]
    expected = {
        "value": w @ values,
        "statistical": np.diag(w @ continuum.covariance @ w.T) ** 0.5,
        "reconstruction": np.diag(w @ continuum.sys_covariance @ w.T) ** 0.5,
        "continuum": np.ptp(w @ continuum.variants.T, axis=1),
        "zero_width": np.ptp(np.array(variants) @ values, axis=0),
    }
    expected["error"] = np.linalg.norm([errors for name, errors in expected.items() if name != "value"], axis=0)
    same_budget(zero_width_limit(continuum), expected, claim, [f"E = {energy:g}" for energy in ENERGIES])


@statements.ZERO_WIDTH_FIT
def test_the_widest_range_with_a_good_fit_is_taken():
    """χ²/dof is 0.99 and 1.01 on the last two of three ranges."""
    ranges = [zero_width.Fit(4, 1.0, 0.0, chi2, None, None, None) for chi2 in (1.2, 0.99, 1.01)]
    assert zero_width.select(ranges, 4) is ranges[1]
    assert zero_width.select(ranges[::2], 4) is ranges[0]
