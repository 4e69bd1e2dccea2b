"""HLT beyond the paper: its errors on the other time axes, the energy scale, and a user's kernels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from o3val import KERNELS, Correlator, InputError, Spectrum, reconstruct
from tests.support.axes import AXES
from tests.support.claims import FEW_SETS
from tests.support.coverage import FAMILIES, measure_coverage, scatter_over_error_of_a_chain
from tests.support.examples import two_states

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


@pytest.mark.parametrize("lam", ["star", "calibrated"])
def test_errors_hold_on_the_other_bases(lam, effort, seed, claim):
    options = {"sets": 20 * effort, "lam": lam}
    found = [
        measure_coverage(list(FAMILIES)[::-1], 3, seed=seed + i, basis=basis, partner=partner, **options)
        for i, (basis, partner) in enumerate(AXES)
    ]
    scatter = np.sqrt(np.mean([each.variance_ratios for each in found])) / scatter_over_error_of_a_chain(3)
    error = (2 * 108 * effort * 3) ** -0.5
    claim.agrees(f"all bases, λ {lam}: scatter / stat, over a plain chain's", scatter, 1, error, blunt=FEW_SETS)
    claim.covers(f"all bases, λ {lam}", np.concatenate([each.pulls for each in found]))


@pytest.mark.parametrize("partner_weight", [0.3, -0.3])
@pytest.mark.parametrize(("last", "period"), [(20, 40), (39, 40), (39, None)], ids=["folded", "whole", "inferred"])
def test_an_oscillation_is_not_taken_for_the_middle_of_the_axis(partner_weight, last, period, rng, claim):
    t = np.arange(last + 1)
    decay = np.exp(-0.05 * t) + np.exp(-0.05 * (40 - t))
    samples = decay * (1 + partner_weight * (-1) ** t) * (1 + 1e-3 * rng.standard_normal((400, t.size)))
    result = reconstruct(samples, 0.05, 0.3, basis="staggered", period=period, e0=0.04, lam="calibrated")
    assert result.settings["period"] == 40
    claim.agrees("a light staggered state", result.rho[0], KERNELS["g"](0.05, 0.05, 0.3), result.error[0])
    if last == 39:
        with pytest.raises(InputError, match=r"contradict the period 80.*period=40"):
            reconstruct(samples, 0.05, 0.3, basis="staggered", period=80, e0=0.04)


@pytest.mark.parametrize("lam", ["star", "calibrated"])
@pytest.mark.parametrize("mass", [0.6, 0.9, 1.3, 2.5])
def test_heavy_states_need_neither_a_threshold_nor_arb(mass, lam, seed, claim):
    samples = two_states(range(33), period=64, masses=(mass, mass + 0.5), seed=seed, count=2000)
    truth = KERNELS["g"](np.array([0, 0.5]), 0, 0.3).sum()
    plain, auto = (reconstruct(samples, mass, 0.3, period=64, tmin=4, lam=lam, e0=e0) for e0 in (0, "auto"))
    claim.agrees(f"a m = {mass}, λ {lam}", plain.rho[0], truth, plain.error[0], precision=0.04)
    assert plain.settings["solver"] == "double" and mass - 0.2 < auto.settings["e0"] < mass


def test_automatic_threshold_lies_below_a_continuum(study):
    for lattice in study.spacings:
        assert 0 < reconstruct(lattice.data, 0.2, 0.1, tmax=160, e0="auto").settings["e0"] < 2 * lattice.mass.value


@given(st.floats(-30, 30), st.floats(-0.25, 3), st.sampled_from(["g", "c1", "step"]))
def test_a_shift_of_all_energies_and_a_factor_only_rescale_the_result(power, shift, kernel):
    t, factor = np.arange(25), 10.0**power
    samples, options = two_states(t, period=None), {"period": "open", "lam": "calibrated", "kernel": kernel}
    plain = reconstruct(samples, [0.4, 0.7], 0.2, e0=0.25, **options)
    moved = reconstruct(
        factor * np.exp(-shift * t) * samples, np.add([0.4, 0.7], shift), 0.2, e0=0.25 + shift, **options
    )
    assert moved.rho / factor == pytest.approx(plain.rho, abs=1e-3 * plain.error.min())
    assert moved.error / factor == pytest.approx(plain.error, rel=1e-3)


def test_a_users_slowly_decaying_kernels_are_integrated_to_infinity(claim):
    def fejer(omega, energy, width):
        return np.sinc((omega - energy) / width) ** 2 / width

    def wave(omega, energy, width):
        return np.sinc((omega - energy) / (np.pi * width)) / (np.pi * width)

    t = np.arange(1, 13)
    data = Correlator.from_samples(two_states(t, period=None), times=t, period="open")
    for kernel in fejer, wave:  # both have unit area, and half of it lies above E
        result = reconstruct(data, 0.2, 0.3, kernel=kernel, e0=0.2, lam=0.5, constraint="area")
        claim.equals(f"equal area, {kernel.__name__}", result.coefficients[0] @ (np.exp(-0.2 * t) / t), 0.5, rel=1e-7)
        claim.equals(
            f"flat density, {kernel.__name__}", Spectrum(2, np.ones_like).smeared(2, 0.3, kernel)[0], 0.5, rel=1e-7
        )


def test_a_correlator_that_passes_through_zero_at_its_end_may_have_an_open_axis():
    """It vanishes at t = 23, and C(22) is -C(24) within a percent, which is far beyond its errors."""
    t, energies = np.arange(1, 25), np.array([0.25, 0.4, 0.6])
    decays = np.exp(-np.outer(t, energies))
    weights = np.linalg.solve([decays[0], decays[22], decays[21] + 1.01 * decays[23]], [1, 0, 0])
    mean = decays @ weights
    data = Correlator.from_mean(mean, np.diag(1e-9 * decays[:, 0]) ** 2, times=t, period="open")
    found = reconstruct(data, 0.4, 0.3, e0=0.2)
    assert abs(found.rho[0] - KERNELS["g"](energies, 0.4, 0.3) @ weights) < 3 * found.error[0] < 0.1 * abs(found.rho[0])
