"""`continuum_limit` on a user's lattices, with any method and kernel."""

from dataclasses import replace

import numpy as np
import pytest

from o3val import KERNELS, Correlator, DataWarning, Estimate, InputError, Spectrum, exact
from o3val.analysis import Lattice, Targets, continuum_limit, zero_width_limit, zero_width_targets
from o3val.scoring.synthetic import draw_samples, lattice_correlator, model_covariance


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
@pytest.mark.parametrize("method", ["hlt", "bounds", "bayes"])
def test_continuum_limit_takes_any_method_and_threshold(method, rng, claim):
    spectrum, times, lattices = Spectrum(0.8, poles=[(1.0, 0.5), (2.5, 0.8)]), np.arange(1, 25), []
    for mass in 0.3, 0.2, 0.15:
        mean = lattice_correlator(spectrum, mass, times, None) * (1 + mass**2)
        covariance = model_covariance(mean, times, level=1e-5, growth=0.05, memory=3)
        data = Correlator.from_mean(draw_samples(rng, mean, covariance, 1)[0], covariance, times=times, period="open")
        lattices.append(Lattice(data, 1.0, Estimate(mass, 0)))
    budget = continuum_limit(lattices, Targets.broadcast(1, 1, "g"), method=method, threshold=0.8).budget()
    claim.agrees(f"continuum, {method}", budget.value[0], spectrum.smeared(1, 1)[0], budget.error[0], precision=0.02)


def cubed(omega, energy, width):
    """Of dimension three, and with a scale of its own."""
    return omega**3 * np.exp(-((omega - energy) ** 2))


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
@pytest.mark.parametrize("kernel", [*KERNELS, cubed], ids=lambda kernel: getattr(kernel, "__name__", kernel))
def test_continuum_limit_is_right_for_every_kernel(kernel, claim):
    spectrum, times, lattices = Spectrum(0.8, poles=[(1.0, 0.5), (1.8, 0.8)]), np.arange(1, 25), []
    for mass in 0.3, 0.2, 0.15:
        mean = lattice_correlator(spectrum, mass, times, None) * (1 + mass**2)
        data = Correlator.from_mean(mean, np.diag(1e-7 * mean) ** 2, times=times, period="open")
        lattices.append(Lattice(data, 1.0, Estimate(mass, 0)))
    targets, truth = Targets.broadcast(1.5, 2, kernel), spectrum.smeared(1.5, 2, kernel)[0]
    budget = continuum_limit(lattices, targets, threshold=0.8, lam="calibrated", alpha=-1).budget()
    claim.equals(f"continuum, {targets.names[0]}", budget.value[0], truth, rel=0.01)


@pytest.mark.filterwarnings("ignore:The lattices do not lie")  # one correlator stands for all three
def test_the_analysis_uses_all_slices_unless_told_otherwise():
    times, targets = np.arange(1, 201), Targets.broadcast(3, 1, "g")
    mean = lattice_correlator(Spectrum(2.0, poles=[(2.5, 1.0), (4.0, 1.0)]), 0.01, times, None)
    data = Correlator.from_mean(mean, np.diag(1e-3 * mean) ** 2, times=times, period="open")
    lattices = [Lattice(data, 1.0, Estimate(mass, 0)) for mass in (0.01, 0.009, 0.008)]
    assert [continuum_limit(lattices, targets, tmax=tmax).on_lattices[0].times[-1] for tmax in (None, 50)] == [200, 50]


def in_boxes(length, duration=30):
    """Lattices of the exact density, which claim to come from boxes of the size mL = `length` and mT = `duration`."""
    lattices = []
    for mass in 0.1, 0.05, 0.025:
        times = np.arange(1, round(2 / mass))
        mean = mass * exact.spectrum().correlator(mass * times)
        data = Correlator.from_mean(mean, np.diag(1e-4 * mean) ** 2, times=times, period="open")
        lattices.append(Lattice(data, 1.0, Estimate(mass, 0), (round(duration / mass), round(length / mass))))
    return lattices


@pytest.mark.parametrize(("size", "cause"), [((4, 30), "m⋆L = 4.0"), ((20, 6), "m⋆T = 6.0")])
def test_a_small_box_is_refused_with_its_size(size, cause):
    with pytest.raises(InputError, match=cause):
        continuum_limit(in_boxes(*size), Targets.broadcast(3, 1, "g"))


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
@pytest.mark.parametrize("method", ["hlt", "bayes", "bounds"])
def test_the_budget_holds_the_effects_of_both_sides_for_any_method(method):
    """Both fall exponentially with the side."""
    budget = continuum_limit(in_boxes(9.5, 9.5), Targets.broadcast(3, 1), method=method).budget()
    assert 0 < budget.finite_L[0] < budget.error[0] and 0 < budget.finite_T[0] < budget.error[0]
    larger = continuum_limit(in_boxes(30, 30), Targets.broadcast(3, 1), method=method).budget()
    assert larger.finite_L[0] < 1e-5 * budget.finite_L[0] and larger.finite_T[0] < 1e-5 * budget.finite_T[0]


def test_a_warning_names_its_lattice_and_has_the_users_energies():
    with pytest.warns(DataWarning, match=r"On the lattice of 300 x 300 with β = 1 and am = 0\.1: .* E = 400, width 1"):
        budget = continuum_limit(in_boxes(30), Targets.broadcast([3, 400], 1)).budget()
    assert [(row["energy"], row["plateau"]) for row in budget.rows()] == [(3, True), (400, False)]
    assert ["no plateau" in line for line in budget.summary().splitlines()] == [False, True]


@pytest.mark.parametrize("wrong", [{}, {"size": (2400, 160)}, {"size": (1200, 320), "beta": 1.1}])
def test_a_doubled_lattice_must_be_longer_on_its_own_side_and_at_the_same_coupling(wrong):
    """Any other would measure nothing of L, and yet let a small box pass."""
    lattices = in_boxes(4)
    with pytest.raises(InputError, match="with a larger L"):
        continuum_limit(lattices, Targets.broadcast(3, 1), doubled_L=replace(lattices[-1], **wrong))


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_the_papers_recipe_has_errors_for_another_theory():
    """With one β and no volume effects, only the noise and the spread of the fits in ε are left."""
    lattices = [replace(each, size=None) for each in in_boxes(30)]
    rho = zero_width_limit(continuum_limit(lattices, zero_width_targets([4, 5, 6, 8]), recipe="paper"))
    assert rho.error == pytest.approx(np.hypot(rho.statistical, rho.zero_width))
    assert np.all(np.abs(rho.value - exact.density(rho.energy)) < 3 * rho.error)


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_the_period_may_be_a_numpy_integer():
    lattices = [replace(each, data=replace(each.data, period=None)) for each in in_boxes(30)]
    limit = continuum_limit(lattices, Targets.broadcast(3, 1), period=np.int64(1200))
    for each in limit.on_lattices:
        assert each.settings["period"] / each.settings["spacing"] == pytest.approx(1200)
