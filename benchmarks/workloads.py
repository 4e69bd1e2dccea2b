"""The workloads, for asv, `pytest benchmarks`, the speed gate and the table of docs/performance.md.

Each factory does its set-up, compilation included, and returns the function to time. They must run on every release,
and so import o3val only when they are called.
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

LATTICES = {"160x80": (1.4, 160, 80), "640x320": (1.63, 640, 320), "2880x1440": (1.85, 2880, 1440)}
USUAL = "640x320"
MASS = 0.0448
ENDLESS = 10**9
Workload = Callable[[], Any]


class Burst(NamedTuple):
    """Steps in one call. There are so many that making the buffers, which a long run does rarely, hardly counts."""

    size: str
    estimator: str
    count: int
    measured: bool = True


MULTI_UPDATE = Burst(USUAL, "multi", 8, measured=False)
MULTI_STEP = Burst(USUAL, "multi", 8)
SMALL_STEP = Burst("160x80", "multi", 120)
LARGE_STEP = Burst("2880x1440", "multi", 20)
STANDARD_STEP = Burst(USUAL, "standard", 8)
SINGLE_UPDATE = Burst(USUAL, "single", 1000, measured=False)
SINGLE_STEP = Burst(USUAL, "single", 1000)


def cpu_seconds(work: Workload) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def parameters(size: str, **changes: Any) -> Any:
    from o3val.lattice.chain import Parameters  # where every release has it

    beta, L, T = LATTICES[size]
    p = Parameters(beta=beta, L=L, T=T, steps=ENDLESS, bin=ENDLESS, thermalize=0, replicas=1, seed=1)
    return replace(p, **changes)


@cache
def thermalised(size: str) -> Any:
    """The spins after forty steps. Those give the clusters their size, which is all that timing needs."""
    from o3val.lattice.chain import advance

    return advance(parameters(size, thermalize=40), 0, None, 40)[0].spins


def state_of(p: Any, spins: Any) -> Any:
    from o3val.lattice.chain import advance

    return replace(advance(p, 0, None, 0)[0], spins=spins)


def steps(burst: Burst, spins: Any) -> Workload:
    """A burst from these spins, which returns its steps times the sites.

    Each call takes the next random numbers, so that none is unusually cheap.
    """
    from o3val.lattice.chain import advance

    p = parameters(burst.size, estimator=burst.estimator, thermalize=0 if burst.measured else ENDLESS)
    state, firsts = state_of(p, spins), itertools.count(0, burst.count)

    def work() -> int:
        advance(p, 0, replace(state, step=next(firsts)), burst.count)
        return burst.count * p.L * p.T

    return work


def per_site(work: Workload) -> Workload:
    """A function that times a workload, and divides by the number of sites that it returns."""

    def timer() -> float:
        start = time.process_time()
        sites = work()
        return (time.process_time() - start) / sites

    return timer


def single_cluster_flips(size: str, spins: Any) -> Workload:
    """Single-cluster updates alone, which return the number of flipped sites."""
    from numba import njit

    from o3val.lattice.single_cluster import cluster_buffer, flip_cluster
    from o3val.lattice.streams import draw, random_frame

    beta, L, T = LATTICES[size]
    sites = np.zeros((L * T, 4), np.float32)
    sites[:, :3] = spins.reshape(3, -1).T
    cluster, keys = cluster_buffer(L * T), itertools.count(0, 2)

    @njit
    def flip(sites: Any, cluster: Any, key: int, at_least: int) -> int:
        free, frame = np.ones(len(sites), np.uint8), np.empty((3, 3), np.float32)
        flipped = n = 0
        while flipped < at_least:
            random_frame(draw(key, n), frame)
            flipped += flip_cluster(sites, L, beta, frame[0], draw(key + 1, n), cluster, free)
            n += 1
        return flipped

    flip(sites, cluster, 0, 0)
    return lambda: flip(sites, cluster, next(keys), 1_000_000)


def yardstick() -> Workload:
    """A timer per site of a union-find on fixed random bonds. It shares no code with o3val, and may never change."""
    from numba import njit

    L, volume, passes = 640, 640 * 320, 6
    bonds = np.random.RandomState(0).random_sample((volume, 2)) < 0.5

    @njit
    def label(bonds: Any, parent: Any) -> None:
        for _ in range(passes):
            parent[:] = np.arange(volume)
            for site in range(L, volume):
                for direction, distance in enumerate((1, L)):
                    a, b = site, site - distance
                    while bonds[site, direction] and parent[a] != parent[b]:
                        a, b = (a, b) if parent[a] > parent[b] else (b, a)
                        parent[a], a = parent[b], parent[a]

    work = partial(label, bonds, np.empty(volume, np.int64))
    work()
    return lambda: cpu_seconds(work) / (passes * volume)


def in_turns(first: Workload, second: Workload, turns: int) -> Any:
    """Call two timers in the order AB, BA, AB, …, so that a drift of the machine hits both alike. Returns turns x 2."""
    times = np.empty((turns, 2))
    for turn in range(turns):
        for side in (1, 0) if turn % 2 else (0, 1):
            times[turn, side] = (first, second)[side]()
    return times


def over_the_yardstick(timer: Workload, turns: int = 24) -> float:
    """The fastest turn over the yardstick's fastest, so that two days can be compared.

    Even an idle virtual machine has slow spells, which hit the yardstick less than o3val, and so move a median.
    """
    ours, theirs = in_turns(timer, yardstick(), turns).min(axis=0)
    return float(ours / theirs)


def variance_times_seconds(size: str, estimator: str, bins: int, bin: int, tau: int, seed: int = 1) -> float:
    """Of C(tau), autocorrelation included."""
    from o3val import estimate
    from o3val.lattice.chain import advance

    p = parameters(size, estimator=estimator, bin=bin, steps=bins * bin, seed=seed)
    _, rows, seconds = advance(p, 0, state_of(p, thermalised(size)), bins * bin)
    return float(estimate(rows[:, tau]).error ** 2 * seconds)


def mock_samples(tmax: int) -> Any:
    """2000 samples of the O(3) correlator at τ = 1…tmax, with A1's mass and period."""
    from o3val import exact

    times = np.arange(1, tmax + 1)
    mean = MASS * exact.spectrum().correlator(MASS * times, MASS * 320)
    errors = 1e-4 * mean * np.exp(MASS * (times - 1))
    distance = np.abs(times - times[:, None]) / 5
    root = np.linalg.cholesky(0.7 / (1 + distance**2) + 0.3 * np.exp(-distance))
    return mean + np.sqrt(2000) * errors * (np.random.RandomState(1).standard_normal((2000, tmax)) @ root.T)


def quiet(function: Callable, *arguments: Any, **options: Any) -> Workload:
    """A call whose warnings about the data are not shown."""
    from o3val import DataWarning

    def work() -> Any:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return function(*arguments, **options)

    return work


def reconstruction(tmax: int, energies: Any, **options: Any) -> Workload:
    """From the samples to the results with their errors, at the width E/3."""
    from o3val import Correlator, reconstruct

    samples = mock_samples(tmax)

    def work() -> Any:
        data = Correlator.from_samples(samples, times=np.arange(1, tmax + 1), period=320)
        return reconstruct(data, MASS * energies, MASS * energies / 3, e0=2 * MASS, **options)

    return quiet(work)


def stored(name: str) -> str:
    from o3val import reference

    return str(reference.DIRECTORY / f"{name}.h5")


def on_many_slices(**options: Any) -> Workload:
    """Five targets on the ensemble B2, which has 1440 slices."""
    from o3val import read_correlator, reconstruct

    return quiet(reconstruct, read_correlator(stored("B2")), 0.03 * np.arange(1, 6), 0.03, e0=0.0225, **options)


def simulation(estimator: str, steps: int) -> Workload:
    """A whole run of one replica on 56 x 56."""
    from o3val import simulate

    return quiet(simulate, beta=1.4, size=(56, 56), steps=steps, estimator=estimator, replicas=1)


def configurations(count: int, L: int) -> Any:
    """Spins as count x L x L x 3, at β = 1.2 and ten steps apart."""
    from o3val.lattice.chain import advance

    p = parameters(USUAL, beta=1.2, L=L, T=L, thermalize=ENDLESS)
    states = [advance(p, 0, None, 400)[0]]
    while len(states) < count:
        states.append(advance(p, 0, states[-1], 10)[0])
    return np.moveaxis([state.spins for state in states], 1, -1)


def command(line: str, *files: str, **env: str) -> Workload:
    """The command in a new process and an empty folder. It must give a result or a verdict, and no error."""

    def work() -> bytes:
        arguments = [sys.executable, "-m", "o3val", *line.split(), *files]
        with tempfile.TemporaryDirectory() as folder:
            run = subprocess.run(arguments, cwd=folder, env=os.environ | env, capture_output=True)
        if not run.stdout:
            raise RuntimeError(run.stderr.decode())
        return run.stdout

    return work


def text_reader(*, long: bool) -> Workload:
    """About 8 MB, with a sample or a single value on each line."""
    from o3val import read_correlator

    folder, samples = tempfile.TemporaryDirectory(), mock_samples(160)
    cfg, t = np.indices(samples.shape).reshape(2, -1)
    table, form = (np.column_stack([cfg, t + 1, samples.ravel()]), "%d %d %.12e") if long else (samples, "%.18e")
    np.savetxt(f"{folder.name}/samples.txt", table, fmt=form)
    return lambda: read_correlator(f"{folder.name}/samples.txt")
