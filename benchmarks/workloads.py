"""The benchmark workloads, defined once for asv, pytest-benchmark and the comparison table.

Each factory does its set-up, compilation included, and returns the function to time.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numba import njit

from o3val import Correlator, DataWarning, exact, read_correlator, reconstruct
from o3val.exact.miser import by_miser
from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo
from o3val.formats.ensemble import ChainState, Parameters
from o3val.lattice import single_cluster
from o3val.lattice.chain import advance
from o3val.lattice.streams import draw, random_frame
from o3val.scoring.synthetic import draw_samples, lattice_correlator, model_covariance
from o3val.statistics import Blocking

LATTICES = {"160x80": (1.4, 160, 80), "640x320": (1.63, 640, 320), "2880x1440": (1.85, 2880, 1440)}
MASS = 0.0448
Workload = Callable[[], Any]


def cpu_seconds(work: Workload, repeats: int = 1) -> float:
    """The median over `repeats`."""

    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return float(np.median([once() for _ in range(repeats)]))


def parameters(size: str, **changes: Any) -> Parameters:
    beta, L, T = LATTICES[size]
    return replace(Parameters(beta=beta, L=L, T=T, steps=10**9, bin=10**9, thermalize=0, replicas=1, seed=1), **changes)


@cache
def thermalised(size: str) -> ChainState:
    """Sixty steps give the clusters their size, which is all that timing needs."""
    return replace(advance(parameters(size, thermalize=60), 0, None, 60)[0], step=0)


def steps(size: str, estimator: str, count: int) -> Workload:
    """`count` steps with their measurements; or, for the estimator "none", multi-cluster updates alone."""
    p = parameters(size, thermalize=count) if estimator == "none" else parameters(size, estimator=estimator)
    advance(p, 0, thermalised(size), 0)
    return partial(advance, p, 0, thermalised(size), count)


@njit  # not cached, or it would outlive a change in the update
def _flip(sites: Any, L: int, beta: float, cluster: Any, at_least: int) -> int:
    free, frame = np.ones(len(sites), np.uint8), np.empty((3, 3), np.float32)
    flipped = n = 0
    while flipped < at_least:
        random_frame(draw(1, n), frame)
        flipped += single_cluster.flip_cluster(sites, L, beta, frame[0], draw(2, n), cluster, free)
        n += 1
    return flipped


def single_cluster_updates(size: str, at_least: int) -> Workload:
    """Updates alone, until `at_least` sites have flipped. The workload returns their number."""
    beta, L, T = LATTICES[size]
    sites = np.zeros((L * T, 4), np.float32)
    sites[:, :3] = thermalised(size).spins.reshape(3, -1).T
    work = partial(_flip, sites, L, beta, single_cluster.cluster_buffer(L * T))
    work(0)
    return partial(work, at_least)


def nanoseconds_per_site(size: str, estimator: str, sites: int = 20_000_000) -> float:
    """Per site and step; for "single-update", per flipped site."""
    if estimator == "single-update":
        work, start = single_cluster_updates(size, sites), time.process_time()
        flipped = work()
        return 1e9 * (time.process_time() - start) / flipped
    volume = LATTICES[size][1] * LATTICES[size][2]
    count = -(-sites // volume)
    return 1e9 * cpu_seconds(steps(size, estimator, count)) / (count * volume)


def variance_times_seconds(size: str, estimator: str, bins: int, bin: int, tau: int, seed: int = 1) -> float:
    """Of C(tau), autocorrelation included."""
    _, rows, seconds = advance(
        parameters(size, estimator=estimator, bin=bin, steps=bins * bin, seed=seed), 0, thermalised(size), bins * bin
    )
    return float(np.sum(Blocking.of(rows[:, tau]).deviations(rows[:, tau]) ** 2) * seconds)


@cache
def mock_samples(tmax: int) -> Any:
    """2000 samples of the O(3) correlator at τ = 1…tmax, with A1's mass and period."""
    times = np.arange(1, tmax + 1)
    mean = lattice_correlator(exact.spectrum(), MASS, times, 320)
    covariance = model_covariance(mean, times, level=1e-4, growth=MASS, memory=5)
    return draw_samples(np.random.default_rng(1), mean, covariance, 2000)


def hlt(tmax: int, targets: int, **options: Any) -> Workload:
    """From the samples to the results: covariance, factorisation, the search for λ⋆ and the errors."""
    samples, energy = mock_samples(tmax), np.linspace(3, 20, targets)

    def work() -> Any:
        data = Correlator.from_samples(samples, times=np.arange(1, tmax + 1), period=320)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return reconstruct(data, MASS * energy, MASS * energy / 3, e0=2 * MASS, **options)

    return work


def other_method(method: str, targets: int) -> Workload:
    """From 2000 samples of 64 slices to the results."""
    samples, energy = mock_samples(64), np.linspace(3, 12, targets)

    def work() -> Any:
        data = Correlator.from_samples(samples, times=np.arange(1, 65), period=320)
        return reconstruct(data, MASS * energy, MASS * energy / 3, e0=2 * MASS, method=method)

    return work


def text_reader(long: bool) -> Workload:
    """About 8 MB, with a sample or a single value on each line."""
    folder, samples = tempfile.TemporaryDirectory(), mock_samples(160)
    cfg, t = np.indices(samples.shape).reshape(2, -1)
    table, form = (np.column_stack([cfg, t + 1, samples.ravel()]), "%d %d %.12e") if long else (samples, "%.18e")
    np.savetxt(f"{folder.name}/samples.txt", table, fmt=form)
    return lambda: read_correlator(f"{folder.name}/samples.txt")


def _warmed(work: Workload) -> Workload:
    work()
    return work


QUICK: dict[str, Callable[[], Workload]] = {
    "multi-update": lambda: steps("640x320", "none", 10),
    "multi-step": lambda: steps("640x320", "multi", 10),
    "standard-step": lambda: steps("640x320", "standard", 10),
    "single-update": lambda: single_cluster_updates("640x320", 2_000_000),
    "single-step": lambda: steps("640x320", "single", 2000),
    "hlt-double-plain": lambda: _warmed(hlt(160, 1000, errors="plain")),
    "hlt-double-honest": lambda: _warmed(hlt(160, 1000)),
    "hlt-arb": lambda: _warmed(hlt(32, 4, errors="plain", solver="arb")),
    "bounds": lambda: _warmed(other_method("bounds", 50)),
    "bayes": lambda: _warmed(other_method("bayes", 50)),
    "text-wide": lambda: text_reader(long=False),
    "text-long": lambda: text_reader(long=True),
    "rho4-quadrature": lambda: _warmed(partial(by_quadrature, 4, 40.0, 48)),
    "rho6-quadrature": lambda: _warmed(partial(by_quadrature, 6, 40.0, 10)),
    "rho4-miser": lambda: _warmed(partial(by_miser, 4, 40.0, calls=100_000, seed=1)),
    "rho6-miser": lambda: _warmed(partial(by_miser, 6, 40.0, calls=100_000, seed=1)),
    "rho8-sobol": lambda: _warmed(partial(by_quasi_monte_carlo, 8, 40.0, points=8, seed=1, repeats=2)),
    "million-densities": lambda: _warmed(partial(exact.density, np.linspace(2, 1000, 1_000_000))),
}
