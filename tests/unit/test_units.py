"""Units and prefactors change nothing, and a result keeps its correlations."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from o3val import KERNELS, Correlator, DataWarning, Estimate, reconstruct
from o3val.analysis import Lattice, Targets, continuum_limit
from tests.support.axes import AXES, T, on_axis
from tests.support.examples import two_states

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
GAUSSIAN = KERNELS["g"]
METHODS = {
    "hlt": {},
    "hlt, calibrated": {"lam": "calibrated"},
    "hlt, fixed λ": {"lam": 0.7, "constraint": "area"},
    "tsvd": {"method": "tsvd"},
    "bounds": {"method": "bounds"},
    "bayes": {"method": "bayes"},
}


def noisy(rng, mean, size):
    return mean * (1 + size * rng.standard_normal((400, mean.size)))


@settings(phases=[Phase.generate])  # shrinking a failure would take minutes
@given(
    method=st.sampled_from(list(METHODS)),
    axis=st.sampled_from([("exp", False), *AXES]),
    kernel=st.sampled_from(["g", "c1", "step"]),
    tilt=st.sampled_from([0, 0.5]),
    powers=st.tuples(st.floats(3, 20), st.floats(-20, 20), st.floats(-3, 0.9)),
)
def test_rescaling_the_data_the_kernel_and_the_unit_of_time_gives_the_same_physics(method, axis, kernel, tilt, powers):
    """λ⋆ has the paper's normalisation for data of order one, so both data sets are taken far from that."""
    (basis, partner), (on_data, on_kernel, on_time) = axis, 10.0 ** np.array(powers)
    samples = 1e4 * (
        two_states(range(T), period=T) if basis == "exp" else on_axis(basis, np.random.default_rng(1), 1e-3)
    )
    on_time = float(f"{on_time:.2g}") * 0.101  # never a whole number, which would count slices
    if method == "bayes":  # other rounding would start other chains, and a power of four leaves it as it is
        on_data, on_kernel, on_time = 4.0 ** np.floor(np.log2([on_data, on_kernel, on_time]) / 2)

    def result(data_factor, kernel_factor, spacing):
        data = Correlator.from_samples(data_factor * samples, times=spacing * np.arange(T), period=spacing * T)
        options = METHODS[method] | ({"emax": 5 / spacing} if method == "bounds" else {})
        options |= {"basis": basis, "partner": partner, "e0": 0.2 / spacing}

        def scaled(omega, energy, width):
            return kernel_factor * KERNELS[kernel](omega, energy, width) * (1 + tilt * omega / energy)

        return reconstruct(data, 0.4 / spacing, 0.3 / spacing, kernel=scaled, **options)

    plain, moved = result(1, 1, 1), result(on_data, on_kernel, on_time)
    dimension = (kernel != "step") + (basis == "thermal")  # of the result over C, in powers of time
    factor = on_data * on_kernel * on_time**dimension
    tolerance = 0.03 if method == "bounds" else 1e-4  # other rounding starts another search for the bounds
    assert moved.rho / factor == pytest.approx(plain.rho, abs=tolerance * plain.error[0])
    assert moved.error / factor == pytest.approx(plain.error, rel=tolerance)
    if method == "bayes":
        assert moved.allowed_upper / factor == pytest.approx(plain.allowed_upper, rel=0.03)


@pytest.mark.parametrize("kernel", KERNELS)
def test_a_function_that_equals_a_named_kernel_gives_its_result(kernel):
    samples, options = two_states(range(25)), {"e0": 0.25, "period": 48, "alpha": -1.0 if kernel == "sinc" else 0.0}
    named = reconstruct(samples, [0.2, 0.35, 0.9], 0.2, kernel=kernel, **options)
    given = reconstruct(samples, [0.2, 0.35, 0.9], 0.2, kernel=lambda *x: KERNELS[kernel](*x), **options)
    share = 0.2 if kernel == "g-half" else 1e-4  # which is a multiple of g, and is taken for that
    assert np.all(np.abs(given.rho - named.rho) < share * named.error)


@pytest.mark.parametrize("factor", [1e-4, 1e4])
def test_lambda_star_with_a_prefactor_gives_the_truth(factor, rng, claim):
    t = np.arange(48)
    samples = noisy(rng, sum(np.exp(-m * t) + np.exp(-m * (48 - t)) for m in (0.35, 0.9)), 0.01)
    result = reconstruct(samples, 0.35, 0.2, e0=0.3, period=48, norm=1, kernel=lambda *x: factor * GAUSSIAN(*x))
    truth = factor * GAUSSIAN(np.array([0.35, 0.9]), 0.35, 0.2).sum()
    claim.agrees(f"a Gaussian times {factor:g}", result.rho[0], truth, result.error[0], precision=0.012)


def vector(am, t):
    """ρ = ω² above 2, which has the dimension of a mass squared."""
    x = am * t
    return am**3 * np.exp(-2 * x) * (4 / x + 4 / x**2 + 2 / x**3)


def thermal(am, t):
    """One state of weight one at 3, at the temperature 1/4."""
    return am * np.cosh(3 * (am * t - 2)) / np.sinh(6)


def two_poles(am, t):
    return am * (np.exp(-3 * am * t) + np.exp(-6 * am * t))


def lattices(rng, correlator, *, extent=None, scale_error=0.0):
    found = []
    for am in 0.1, 0.08, 0.05:
        t = np.arange(1, round(2 / am) + 1)
        period = round(extent / am) if extent else "open"
        data = Correlator.from_samples(noisy(rng, correlator(am, t), 1e-5), times=t, period=period)
        found.append(Lattice(data, 3.5, Estimate(am, scale_error * am)))
    return found


def test_the_continuum_limit_of_a_vector_correlator_needs_its_dimension(rng, claim):
    three, targets, omega = lattices(rng, vector), Targets.broadcast(4, 1, "g"), np.linspace(2, 14, 12001)
    truth = np.trapezoid(omega**2 * GAUSSIAN(omega, 4, 1), omega)
    right = continuum_limit(three, targets, dimension=2, method="bayes")
    claim.agrees("continuum, ρ = ω²", right.budget().value[0], truth, right.budget().error[0], precision=0.01)
    assert not any("do not lie" in warning for warning in right.warnings)
    by_hlt = continuum_limit(three, targets, dimension=2, lam="calibrated").budget()
    assert abs(by_hlt.value[0] - truth) < 4 * by_hlt.error[0]  # which is large, on a growing density
    for dimension in 0, 1, 3:
        with pytest.warns(DataWarning, match="do not lie on the fit.*dimension=2"):
            continuum_limit(three, targets, dimension=dimension, lam="calibrated")


def test_one_lattice_off_the_line_is_noticed(rng):
    three = lattices(rng, lambda am, t: two_poles(am, t) * (1.05 if am == 0.08 else 1))
    with pytest.warns(DataWarning, match="do not lie on the fit.*χ²"):
        continuum_limit(three, Targets.broadcast(3, 2, "g"), lam="calibrated")


def test_the_continuum_limit_in_the_thermal_basis(rng, claim):
    budget = continuum_limit(lattices(rng, thermal, extent=4), Targets.broadcast(3, 1.5, "g"), basis="thermal").budget()
    claim.agrees("continuum, thermal", budget.value[0], GAUSSIAN(3, 3, 1.5) / 3, budget.error[0], precision=0.005)


def test_options_with_a_dimension_mean_the_same_on_every_lattice(rng, claim):
    three, targets = lattices(rng, two_poles), Targets.broadcast(4, 2, "g")
    budget = continuum_limit(three, targets, method="bounds", emax=4).budget()
    claim.agrees("continuum, emax = 4", budget.value[0], GAUSSIAN(3, 4, 2), budget.error[0], sigmas=1, precision=0.002)
    results = continuum_limit(three, targets, alpha=0.05, e0=2.5).on_lattices
    for lattice, result in zip(three, results, strict=True):
        am = lattice.mass.value
        direct = reconstruct(lattice.data, 4 * am, 2 * am, alpha=0.05 / am, e0=2.5 * am)
        assert result.rho == pytest.approx(direct.rho, rel=1e-6)
        assert (result.settings["alpha"], result.settings["e0"]) == pytest.approx((0.05, 2.5))


def test_the_error_of_the_scale_is_the_scatter_that_wrong_scales_cause(rng, claim):
    three, targets = lattices(rng, two_poles, scale_error=0.005), Targets.broadcast(2.5, 2, "g")
    with pytest.warns(DataWarning, match="scales are left out.*scale_error=True"):
        without = continuum_limit(three, targets, lam="calibrated").budget()
    budget = continuum_limit(three, targets, lam="calibrated", scale_error=True).budget()
    assert "scale" not in without.sources() and budget.error > budget.sources()["scale"] > without.error
    shifts = []
    for k, lattice in enumerate(three):
        exact = [replace(each, mass=Estimate(each.mass.value, 0)) for each in three]
        exact[k] = replace(lattice, mass=Estimate(lattice.mass.value + lattice.mass.error, 0))
        shifts.append(continuum_limit(exact, targets, lam="calibrated").budget().value - without.value)
    claim.equals("error of the scale", budget.scale[0], np.linalg.norm(shifts), rel=0.07)


def test_the_warning_on_the_scales_costs_one_more_reconstruction_and_has_the_right_size(rng, monkeypatch):
    three, targets = lattices(rng, two_poles, scale_error=0.005), Targets.broadcast(2.5, 2, "g")
    budget = continuum_limit(three, targets, lam="calibrated", scale_error=True).budget()
    calls = []
    monkeypatch.setattr(
        Lattice, "reconstruct", lambda *a, real=Lattice.reconstruct, **k: calls.append(1) or real(*a, **k)
    )
    without = continuum_limit(three, targets, lam="calibrated")
    [ratio] = re.findall(r"amount to ([\d.]+) times", " ".join(without.warnings))
    assert len(calls) == 4 and float(ratio) == pytest.approx(budget.scale[0] / without.budget().error[0], rel=0.2)


def test_a_result_keeps_a_warning_that_python_drops_and_it_points_to_the_caller():
    with warnings.catch_warnings(record=True, action="default") as shown:
        results = [reconstruct(two_states(range(25)), 0.6, 0.2, e0=0.5, period=48) for _ in range(2)]
    assert {each.filename for each in shown} == {__file__}
    assert sum("lowest state" in str(each.message) for each in shown) == 1
    assert all("lowest state" in result.warnings[0] and "lowest state" in result.summary() for result in results)
    assert not reconstruct(two_states(range(25)), 0.3, 0.2, e0=0.25, period=48).warnings
    both = reconstruct(two_states(range(25), count=15), 0.3, 0.2, period=48, method=["hlt", "bounds"])
    assert all("samples are independent" in " ".join(result.warnings) for result in both.values())


def test_two_channels_keep_their_correlation_although_their_blocks_differ(rng, claim):
    """Each is one state times a noisy factor. The first factor is white, and the second adds a slow part to it."""
    t, (shared, own) = np.arange(1, 13), rng.standard_normal((2, 20_000))
    slow = lfilter([0.2], [1, -0.8], own)  # its mean has the variance of a white series of unit variance
    results = []
    for factor in shared, -shared + slow:
        samples = np.exp(-0.4 * t) * (1 + 0.1 * factor[:, None] + 1e-5 * rng.standard_normal((factor.size, t.size)))
        results.append(reconstruct(Correlator.from_samples(samples, times=t, period="open"), 0.4, 0.3, e0=0.35, norm=1))
    assert results[0].settings["block"] != results[1].settings["block"]
    first, second = (each.bootstrap(4000)[:, 0] for each in results)
    blunt = "200 shared blocks measure a correlation to a few hundredths"
    claim.agrees("correlation of two channels", np.corrcoef(first, second)[0, 1], -(0.5**0.5), 0.04, blunt=blunt)
    assert first.mean() == pytest.approx(results[0].rho[0], rel=1e-12)
    assert second.std() == pytest.approx(results[1].stat[0], rel=0.05)


@pytest.mark.parametrize("kind", ["raw", "jackknife", "bootstrap"])
def test_samples_give_a_result_for_each_sample(kind, rng):
    raw = np.roll(two_states(range(48)), 5, axis=1)
    rows = {
        "raw": raw,
        "jackknife": (raw.sum(0) - raw) / 199,
        "bootstrap": raw[rng.integers(200, size=(300, 200))].mean(1),
    }
    data = Correlator.from_samples(rows[kind], kind=kind, period=48, configurations=200)
    result = reconstruct(data, 0.3, 0.3, e0=0.25, source=5)
    found = result.correlated()[:, 0]
    folded = (rows[kind][:, (5 + result.times) % 48] + rows[kind][:, (5 - result.times) % 48]) / 2
    assert np.corrcoef(found, folded @ result.coefficients[0])[0, 1] == pytest.approx(1)
    spread = {"raw": 200**-0.5, "jackknife": 199**0.5, "bootstrap": 1}[kind] * found.std()
    assert found.mean() == pytest.approx(result.rho[0]) and spread == pytest.approx(result.stat[0], rel=0.1)


def test_gvars_give_gvars_that_are_correlated_with_them():
    gvar = pytest.importorskip("gvar")
    given = gvar.dataset.avg_data(two_states(range(25)))
    result = reconstruct(given, [0.3, 0.6], 0.3, e0=0.25, period=48)
    found = result.correlated()
    assert gvar.mean(found) == pytest.approx(result.rho) and gvar.sdev(found) == pytest.approx(result.error, rel=1e-4)
    assert gvar.sdev(found - result.coefficients @ given[result.times]) == pytest.approx(result.sys, rel=1e-4)
    assert not gvar.sdev(found - result.correlated()).any()


def test_observables_of_pyerrors_give_observables_on_the_same_ensemble():
    pyerrors = pytest.importorskip("pyerrors")
    given = pyerrors.Corr([pyerrors.Obs([column], ["A"]) for column in two_states(range(48)).T])
    result = reconstruct(given, [0.3, 0.6], 0.3, e0=0.25, period=48)
    found = result.correlated()[0]
    found.gamma_method(S=0)
    assert found.value == pytest.approx(result.rho[0]) and found.dvalue == pytest.approx(result.error[0], rel=0.05)
    assert found.e_dvalue["A"] == pytest.approx(result.stat[0], rel=0.05)
    assert (found - result.correlated()[0]).is_zero()
