"""Every public function, with one argument spoilt: it works, or it raises `InputError`."""

import itertools
from contextlib import suppress
from functools import cache, partial

import numpy as np
import pytest

import o3val
from o3val import analysis, exact, reference
from o3val.scoring.synthetic import lattice_correlator, model_covariance
from tests.support.examples import two_states
from tests.support.lattices import on_the_sphere

pytestmark = [
    pytest.mark.filterwarnings("ignore::o3val.DataWarning", "ignore::RuntimeWarning"),
    pytest.mark.usefixtures("one_study"),
]
SAMPLES, TIMES = two_states(range(9), period=None, count=30), np.arange(1, 13)
ODD = [
    None,
    "x",
    "",
    [],
    [1.0, 2, 3],
    [[1], [2, 3]],
    {},
    0,
    -1,
    2.5,
    np.nan,
    np.inf,
    1e300,
    1j,
    True,
    np.ones((2, 2)),
    object(),
]


SPINS = on_the_sphere(np.random.default_rng(0), (30, 4, 4))


def declining(problem):
    raise o3val.Decline("it is only a test")


@cache
def lattice(mass):
    mean = lattice_correlator(exact.spectrum(), mass, TIMES, None)
    covariance = model_covariance(mean, TIMES, level=1e-3, growth=0, memory=2)
    return analysis.Lattice(
        o3val.Correlator.from_mean(mean, covariance, times=TIMES, period="open"), 1.5, o3val.Estimate(mass, 0)
    )


@cache
def calls(folder):
    """Each function with arguments that work. The files that they read are written into `folder`."""
    np.savetxt(folder / "data.txt", SAMPLES[:8])
    ensemble = o3val.read_ensemble(reference.DIRECTORY / "A1.h5")
    coarse = [lattice(mass) for mass in (0.12, 0.11, 0.1)]
    continuum = analysis.continuum_limit(coarse, analysis.zero_width_targets([4, 5, 6, 8]))
    result, lattices = o3val.reconstruct(SAMPLES, 0.3, 0.2, period="open"), [lattice(m) for m in (0.3, 0.2, 0.1)]
    target = {"energy": 3, "width": 1, "kernel": "g"}
    axis = dict(basis="exp", partner=False, e0=0.1, period="open", source=0, tmin=1, tmax=8, slices=[1, 2, 3, 5])
    hlt = dict(lam=0.5, errors="honest", constraint="none", alpha=0, norm=1, solver="auto")
    reading = dict(key=None, kind="raw", times=None, first_time=0, covariance=None, configurations=None, source=0)
    sizes = {"times": range(9), "configurations": None}
    run = dict(beta=1, size=(4, 4), steps=4, bin=2, thermalize=1, replicas=1, seed=1, estimator="multi")
    common = {"data": SAMPLES, "energy": 0.3, "width": 0.2}
    return {
        "hlt": (o3val.reconstruct, common | {"kernel": "g", "method": "hlt"} | axis | hlt),
        "bounds": (o3val.reconstruct, common | dict(method="bounds", level=0.9, emax=9, partner_sign=None)),
        "bayes": (o3val.reconstruct, common | dict(method="bayes", seed=0, prior="smooth")),
        "interval": (result.interval, {"level": 0.9}),
        "bootstrap": (result.bootstrap, {"count": 9, "seed": 0}),
        "refit": (result.refit, {"scale_error": 0, "scale": None, "count": 20, "seed": 0}),
        "scan": (result.scan, {"factors": [1]}),
        "reconstructed_kernel": (result.reconstructed_kernel, {"omega": 1}),
        "from_samples": (o3val.Correlator.from_samples, dict(samples=SAMPLES, period=16, kind="raw") | sizes),
        "from_mean": (o3val.Correlator.from_mean, dict(mean=SAMPLES[0], covariance=np.eye(9)) | sizes),
        "read_correlator": (o3val.read_correlator, dict(path=folder / "data.txt", columns=None, index=None) | reading),
        "read_ensemble": (o3val.read_ensemble, {"path": reference.DIRECTORY / "C1.h5"}),
        "simulate": (o3val.simulate, run | dict(spin_distances=[1], out=None, workers=1, executor=None)),
        "estimate": (o3val.estimate, {"samples": [1.0, 2, 3], "function": float, "seed": 0}),
        "Spectrum": (
            lambda **given: o3val.Spectrum(**given).smeared(3, 1),
            dict(threshold=2, density=np.ones_like, poles=[(3, 1)], features=[]),
        ),
        "smeared": (exact.spectrum(2).smeared, target),
        "correlator": (exact.spectrum(2).correlator, {"times": 1, "period": 9}),
        "score": (
            o3val.score,
            dict(method=declining, tasks=["close-poles"], suite=None, draws=2, seed=0, timeout=1, workers=0),
        ),
        "validate": (
            o3val.validate,
            dict(method=declining, seed=0, consecutive=False, ensembles=None, workers=0, name="mine"),
        ),
        "draw_problem": (o3val.draw_problem, dict(task="close-poles", seed=0, number=1, draws=20)),
        "check_spins": (
            o3val.check_spins,
            dict(spins=SPINS, beta=0.5, chain_axis=None, log_weights=np.zeros(len(SPINS)), seed=0),
        ),
        "phase_shift": (exact.phase_shift, {"energy": 3}),
        "squared_form_factor": (exact.squared_form_factor, {"rapidities": [0, 1, 2, 4]}),
        "three_site_chain": (partial(exact.three_site_chain, slices=3), {"beta": 1.0}),
        "density": (exact.density, {"energy": 5, "particles": 4}),
        "perturbative_density": (exact.perturbative_density, {"energy": 5}),
        "spectrum": (exact.spectrum, {"particles": 2}),
        "miser_density": (exact.miser_density, {"energy": 9, "particles": 4, "calls": 2000, "seed": 0}),
        "finite_volume_levels": (exact.finite_volume_levels, {"L": 9, "top": 9}),
        "finite_volume_spectrum": (exact.finite_volume_spectrum, {"L": 9, "top": 9}),
        "finite_volume_shift": (exact.finite_volume_shift, target | {"L": 9, "form": "levels"}),
        "mass_scale": (analysis.mass_scale, {"correlator": lattices[0].data.mean, "times": TIMES}),
        "Lattice": (analysis.Lattice, vars(lattices[0])),
        "from_ensemble": (analysis.Lattice.from_ensemble, {"ensemble": ensemble}),
        "broadcast": (analysis.Targets.broadcast, target),
        "zero_width_targets": (analysis.zero_width_targets, {"energies": [4]}),
        "correlator_limit": (analysis.correlator_limit, {"lattices": lattices, "distances": [0.5], "dimension": 0}),
        "plot": (o3val.plot, {"result": result, "index": 0}),
        "zero_width_limit": (analysis.zero_width_limit, {"continuum": continuum}),
        "continuum_limit": (
            analysis.continuum_limit,
            dict(
                lattices=lattices,
                targets=analysis.Targets.broadcast(**target),
                recipe="default",
                method="hlt",
                threshold=2,
                tmax=9,
                doubled_L=None,
                dimension=0,
                scale_error=False,
            ),
        ),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("calls")


def test_every_unspoilt_call_works(folder):
    """Otherwise the next test would pass on a refusal that has nothing to do with the spoilt argument."""
    for name, (function, arguments) in calls(folder).items():
        assert function(**arguments) is not None, name


def test_a_spoilt_argument_works_or_is_refused(folder, monkeypatch):
    """Every argument of every call takes every odd value, in order."""
    monkeypatch.chdir(folder)
    for call, (function, arguments) in calls(folder).items():
        for name, value in itertools.product(arguments, ODD):
            try:
                with suppress(o3val.InputError):
                    function(**arguments | {name: value})
            except Exception as error:
                error.add_note(f"in {call}, with {name}={value!r}")
                raise


def test_ordinary_calls_work():
    assert o3val.estimate([1.0, 2, 3]).value == 2
    with pytest.raises(o3val.InputError, match="width"):
        exact.finite_volume_shift(3, 0, "g", 10)
