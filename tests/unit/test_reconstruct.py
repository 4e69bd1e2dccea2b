"""`reconstruct`: its properties, its kinds of input, and what it says of unsuitable data."""

import cmath
import json
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from o3val import KERNELS, Correlator, DataWarning, InputError, reconstruct, reference
from o3val.scoring.synthetic import draw_samples, model_covariance
from o3val.statistics import bootstrap_picks
from tests.support.examples import RIGHT, two_states

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("flags")]


def numbers(result, i=0):
    return [result.rho[i], result.stat[i], result.sys[i], result.lam[i]]


def run(data, energy=0.5, width=0.25, **options):
    return reconstruct(data, energy, width, **{"e0": 0.3, "period": 24} | options)


@given(st.floats(0.2, 2), st.floats(-3, 3), st.floats(0.01, 0.99), st.sampled_from(["g", "c0", "c1", "c2"]))
def test_hlt_is_linear_in_the_correlator_at_fixed_g(energy, factor, lam, kernel):
    t = np.arange(1, 12)
    first, second, covariance = (
        np.exp(-0.4 * t),
        np.exp(-energy * t),
        model_covariance(np.exp(-0.4 * t), t, level=0.01, growth=0, memory=2),
    )
    options = {"lam": lam, "kernel": kernel, "norm": 1, "period": "open", "tmax": 11}
    total = first + factor * second * np.exp(-0.3 * t)
    a, b = (run(Correlator.from_mean(c, covariance, times=t), **options) for c in (first, 0.1 * total + first))
    assert b.coefficients == pytest.approx(a.coefficients)
    assert b.rho - a.rho == pytest.approx(0.1 * a.coefficients @ total, abs=1e-10)


def test_clean_data_draw_no_warning_and_targets_do_not_affect_each_other(samples, recwarn):
    many = run(samples, [0.4, 0.5, 0.6], [0.2, 0.25, 0.3], kernel=["c1", "g", "c0"])
    assert not recwarn.list and many.plateau.all()
    assert numbers(many, 1) == pytest.approx(numbers(run(samples)), rel=1e-6)


def test_any_callable_is_a_kernel(samples):
    def scalar(omega, energy, width):
        return math.exp(-(((omega - energy) / width) ** 2) / 2) / math.sqrt(2 * math.pi) / width

    assert run(samples, kernel=scalar).rho == pytest.approx(run(samples).rho, rel=1e-9)


@pytest.mark.parametrize("power", [1, pytest.param(0, marks=pytest.mark.long)], ids=["kinks", "jumps"])
def test_both_solvers_take_a_kernel_that_is_not_smooth(samples, power):
    def kernel(omega, energy, width):
        return (abs(omega - energy) < width) * (1 - abs(omega - energy) / width) ** power

    fast, slow = (run(samples, 0.47, 0.13, kernel=kernel, solver=name, tmax=4) for name in ("double", "arb"))
    assert abs(fast.rho - slow.rho) < 1e-4 * slow.stat


def test_folded_jackknife_and_late_starting_data_give_the_raw_result(samples):
    expected = numbers(run(samples))
    folded = (samples + np.roll(samples[:, ::-1], 1, axis=1))[:, :13] / 2
    jackknife = Correlator.from_samples((samples.sum(axis=0) - samples) / 119, kind="jackknife")
    for data in folded, jackknife, Correlator.from_samples(samples[:, 1:], times=range(1, 24)):
        assert numbers(run(data)) == pytest.approx(expected, rel=1e-6)
        assert run(data, period=None).settings["period"] == 24


def test_bootstrap_samples_and_a_covariance_have_the_right_scaling(samples):
    plain = run(samples, errors="plain", lam=0.5)
    known = run(Correlator.from_mean(samples.mean(axis=0), np.cov(samples.T) / 120), lam=0.5)
    assert (known.rho, known.stat) == (pytest.approx(plain.rho), pytest.approx(plain.stat))
    means = samples[np.random.default_rng(0).integers(120, size=(3000, 120))].mean(axis=1)
    resampled = run(Correlator.from_samples(means, kind="bootstrap", configurations=120), errors="plain", lam=0.5)
    assert resampled.stat == pytest.approx(plain.stat, rel=4 / 6000**0.5)


def test_results_follow_the_scale_of_the_data(samples):
    tiny, huge = (run(samples * scale) for scale in (1e-30, 1e12))
    assert (tiny.rho * 1e42, tiny.error * 1e42) == (pytest.approx(huge.rho), pytest.approx(huge.error))
    assert huge.error / 1e12 == pytest.approx(run(samples).error, rel=0.6)


def test_bootstrap_scan_and_refit_agree_with_stat(samples):
    result = run(samples, [0.5, 0.55], lam="calibrated")
    assert np.diag(result.sys_covariance) == pytest.approx(result.sys**2)
    assert np.cov(result.bootstrap(5000).T) == pytest.approx(result.covariance, rel=0.1)
    scan = result.scan([0.1, 1])
    assert scan["rho"][1] == pytest.approx(result.rho) and np.all(scan["stat"][0] > result.stat)
    slope = (run(samples, 0.505, 0.2525, e0=0.303, lam="calibrated").rho[0] - result.rho[0]) / 0.01
    refitted = result.refit(scale_error=0.05, count=150)
    assert refitted.stat[0] == pytest.approx(np.hypot(result.stat[0], 0.05 * slope), rel=4 / 300**0.5)
    assert refitted.stat[0] > 2 * result.stat[0] and refitted.bootstrap().shape == (150, 2)


def test_refit_follows_a_scale_that_comes_from_the_data(samples):
    result = run(samples, lam=0.99)
    fixed, tied = (result.refit(count=30, scale=scale).bootstrap() for scale in (None, lambda c: c[0] ** 300))
    assert tied.std() > 2 * fixed.std()


def test_refit_solves_for_g_on_each_samples_own_covariance(samples):
    result = run(samples, errors="plain")
    picks = next(bootstrap_picks(120, seed=0, count=20))
    expected = [run(Correlator.from_samples(samples.repeat(n, 0), keep_repeats=True), errors="plain") for n in picks]
    found = result.refit(count=20).bootstrap()[:, 0]
    changes = np.array([each.rho[0] for each in expected])
    assert found - result.rho[0] == pytest.approx(changes - changes.mean(), abs=0.02 * result.stat[0])
    assert np.std(found - result.bootstrap(20)[:, 0]) > 0.1 * result.stat[0]


def test_covariance_is_that_of_repeated_data_sets(rng):
    t, sets = np.arange(1, 13), 300
    mean = 0.1 * np.exp(-0.4 * t) + 0.2 * np.exp(-0.9 * t)
    noise = model_covariance(mean, t, level=3e-4, growth=0, memory=3)
    data = (Correlator.from_samples(draw_samples(rng, mean, noise, 200), times=t) for _ in range(sets))
    results = [run(each, [0.5, 0.6, 0.8], period="open", lam=0.9) for each in data]
    quoted, found = np.mean([r.covariance for r in results], axis=0), np.cov([r.rho for r in results], rowvar=False)
    error = np.sqrt((np.outer(np.diag(quoted), np.diag(quoted)) + quoted**2) / sets)  # of a Wishart matrix
    assert np.all(np.abs(found - quoted) < 4 * error) and abs(quoted[0, 1]) > 5 * error[0, 1]


def test_unsupported_slices_are_dropped_with_a_message(samples):
    data = samples[:, :13].copy()
    data[:, 3], data[3:, 11:] = 0.05, 0
    with pytest.warns(DataWarning, match="τ = 3: zero variance"), pytest.warns(DataWarning, match="τ = 11-12: hardly"):
        assert run(data).times.tolist() == [1, 2, 4, 5, 6, 7, 8, 9, 10]


def test_a_singular_covariance_is_never_silent(samples):
    with pytest.warns(DataWarning, match="singular"):
        assert run(samples[:10]).stat > run(samples).stat
    with pytest.warns(DataWarning, match="singular, of rank 9"):
        run(Correlator.from_mean(samples[:10].mean(axis=0), np.cov(samples[:10].T) / 10))
    with pytest.raises(InputError, match="singular"):
        run(samples[:10], errors="plain")
    data = Correlator.from_samples(samples[:, :13])
    twin = replace(data, deviations=data.deviations[:, [0, 1, 2, 3, 4, 4, *range(6, 13)]])
    with pytest.warns(DataWarning, match="singular"):
        run(twin)


def test_data_that_do_not_fit_the_model_draw_warnings(samples):
    with pytest.warns(DataWarning, match=r"E0 = 0.5 lies above the lowest state.* 0\.4"):
        run(samples, e0=0.5)
    with pytest.warns(DataWarning, match="oscillates"):
        run(samples * (1 + 0.2 * (-1) ** np.arange(24)))
    with pytest.warns(DataWarning, match="No plateau"):
        assert not run(samples, 1.5, 0.02).plateau[0]


@pytest.mark.parametrize(
    ("columns", "period"), [(24, "open"), (24, 26), (24, 48), (24, 20), (13, "open"), (13, 48), (13, 20)]
)
def test_a_period_that_the_data_contradict_is_refused(columns, period, samples):
    with pytest.raises(InputError, match="--period 24"):
        run(samples[:, :columns], period=period)


@pytest.mark.parametrize(
    ("options", "word"),
    [({"width": 0}, "width"), ({"energy": np.nan}, "energy"), ({"kernel": "x"}, "kernel"), ({"lam": 1}, "lambda"),
     ({"lam": "best"}, "lambda"), ({"e0": -1}, "E0"), ({"tmin": 0}, "tmin"), ({"tmax": 1}, "usable"),
     ({"slices": [1, 99]}, "τ = 99"), ({"alpha": 2}, "alpha"), ({"alpha": 1, "kernel": "c0"}, "diverges"),
     ({"constraint": "x"}, "constraint"), ({"energy": -50}, "vanishes"), ({"period": "shut"}, "period"),
     ({"energy": [1, 2], "width": [1, 2, 3]}, "one length"), ({"e0": 140}, "lattice units"),
     ({"e0": 8, "tmin": 8, "energy": 9}, "no state above E0")],
)  # fmt: skip
def test_bad_options_are_refused(options, word, samples):
    with pytest.raises(InputError, match=word):
        run(samples, **options)


def test_no_peak_is_matched_where_the_basis_vanishes():
    odd = two_states(range(1, 16), period=32, sign=-1)
    data = Correlator.from_samples(odd, times=range(1, 16), period=32)
    with pytest.raises(InputError, match="Drop --constraint"):
        reconstruct(data, [0, 0.3], 0.2, basis="sinh", constraint="peak")


def test_a_complex_kernel_is_refused_and_its_parts_are_not(samples):
    def resolvent(omega, energy, width):
        return width / (omega - energy - 1j * width) ** 3

    for kernel in resolvent, lambda w, e, s: cmath.exp(1j * w - w * w):
        with pytest.raises(InputError, match=r"complex.*\.real.*\.imag"):
            run(samples, kernel=kernel)
    assert run(samples, kernel=[lambda *a: resolvent(*a).real, lambda *a: resolvent(*a).imag]).rho.size == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"energy": 4, "tmin": 4}, "Lower --tmin"),
        ({"width": 0.05, "tmax": 3}, "3 time slices cannot"),
        ({"lam": 1 - 1e-12}, "Lower --lambda"),
        ({"energy": 0.8, "width": 0.07}, "too noisy"),
        ({"e0": 0.6, "energy": 0.8}, "do not fit the basis or E0"),
    ],
)
def test_a_missing_plateau_names_its_cause(options, cause, samples):
    with pytest.warns(DataWarning, match=f"No plateau.*{cause}"):
        run(samples, **options)


def test_resampled_rows_taken_for_raw_ones_are_named(samples, rng):
    for rows in (samples.sum(axis=0) - samples) / 119, samples[rng.integers(120, size=(500, 120))].mean(axis=1):
        with pytest.warns(DataWarning, match="--samples"):
            run(rows)


@pytest.mark.parametrize("slice_", [1, 2, 7])
def test_an_outlier_is_named_and_only_the_sparse_tail_is_dropped(slice_, rng):
    data = two_states(range(101), period=None, count=1000)
    data[:, 41:] *= (rng.random((1000, 60)) < 0.004) / 0.004
    data[17, slice_] *= 3
    with pytest.warns(DataWarning, match=f"Row 18 .* outlier at τ = {slice_}"):
        result = reconstruct(data, 0.3, 0.2, period="open", norm=1)
    assert result.times.tolist() == list(range(1, 41)) and abs(result.rho[0] - RIGHT) < 3 * result.error[0] < 0.1


def test_a_stated_open_axis_stands_if_only_a_boundary_flattens_the_data(recwarn):
    t = np.arange(22)
    bent = two_states(t, period=42, masses=[0.15]) * (1 - 0.8 * np.exp(-0.7 * t))
    assert reconstruct(bent, 0.2, 0.2, period="open").settings["period"] == "open"
    messages = " ".join(str(each.message) for each in recwarn)
    assert "flattens" in messages and "oscillates" not in messages


def test_arb_leaves_its_precision_as_it_was_after_threaded_calls(samples):
    from flint import ctx

    before = ctx.prec
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda n: run(samples, tmax=n, solver="arb", errors="plain").rho[0], [5, 12, 7, 9] * 3))
    assert ctx.prec == before
    assert found[:4] == pytest.approx([run(samples, tmax=n, errors="plain").rho[0] for n in (5, 12, 7, 9)], rel=1e-7)


def test_a_mean_without_errors_is_refused_unless_it_is_said_to_be_exact(o3val):
    t = np.arange(16)
    mean = np.exp(-0.3 * t)
    np.savetxt("mean.txt", np.c_[t, mean], fmt=["%d", "%.12e"])
    line = "reconstruct mean.txt --energy 0.3 --width 0.3 --e0 0.2 --period open --json"
    assert o3val(line).refused("--error 0") and o3val(line, "--error", 0).code == 0
    for build in Correlator.from_mean, Correlator.from_samples:
        with pytest.raises(InputError, match=r"error[= ]0"):
            build(mean)


@pytest.mark.parametrize("saved", [lambda x: x.round(6), np.float32, lambda x: [float(f"{y:.5e}") for y in x]])
def test_an_exact_mean_has_the_errors_of_its_rounding(saved):
    mean = np.exp(-0.6 * np.arange(24)) + np.exp(-0.9 * np.arange(24))
    data = Correlator.from_mean(saved(mean), period="open", error=0)
    assert np.all(np.abs(data.mean - mean) <= data.error()) and data.error()[0] < 1e-4
    result = reconstruct(data, 0.7, 0.4, e0=0.5)
    truth = KERNELS["g"](np.array([0.6, 0.9]), 0.7, 0.4).sum()
    assert abs(result.rho[0] - truth) < 3 * result.error[0] < 0.1 * truth


def test_an_energy_that_no_slice_sees_is_called_out_of_reach_without_extended_precision(o3val):
    outcome = o3val("reconstruct --energy 5,10,40 --width 1 --out result.json", reference.DIRECTORY / "A4.h5")
    assert "out of reach" in outcome.err and "lattice units" in outcome.err and outcome.out.count("no plateau") == 3
    assert json.loads(Path("result.json").read_text())["settings"]["solver"] == "double"


def test_a_method_that_refuses_leaves_the_others_their_results(o3val, rng):
    t = np.arange(16)
    np.save("signs.npy", (np.exp(-0.3 * t) - 0.9 * np.exp(-0.6 * t)) * rng.normal(1, 1e-3, (100, 16)))
    line = "reconstruct signs.npy --energy 0.4 --width 0.3 --period open --json --method"
    both = o3val(line, "hlt,bounds")
    assert both.code == 2 and "bounds gives no result" in both.err
    assert json.loads(both.out) == o3val(line, "hlt").rows
    assert o3val(line, "bounds").refused("no positive density")
