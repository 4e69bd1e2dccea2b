"""`python -m studies.families`: bayes on families of spectra that are no scoring tasks (docs/methods.md)."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

from o3val import KERNELS, Spectrum
from o3val.errors import quietly
from o3val.runner.adapters import resolve
from o3val.runner.problem import check_answer
from o3val.scoring import hard
from o3val.scoring.metrics import evaluate_answers

SEED, SETS = 20261224, 16  # a seed on which no choice was made


def deep_dip(rng):
    start, place, half = rng.uniform([0.15, 0.45, 0.04], [0.3, 0.9, 0.2])
    smooth = hard.continuum(rng, start)
    return Spectrum(start, lambda w: smooth(w) * (1 - np.exp(-(((w - place) / half) ** 2) / 2)), (), [(place, half)])


def two_bands(rng):
    edges = np.cumsum(rng.uniform([0.15, 0.15, 0.1, 0.3], [0.3, 0.35, 0.4, 1.0]))
    heights = rng.uniform(0.3, 1, 2)

    def density(w):
        inside = np.maximum(0, (w[..., None] - edges[::2]) * (edges[1::2] - w[..., None])) / np.diff(edges)[::2] ** 2
        return np.sqrt(inside) @ heights

    return Spectrum(edges[0], density, features=[(edge, 1e-4) for edge in edges[1:]])


def step_down(rng):
    start, place, rest = rng.uniform([0.15, 0.5, 0], [0.3, 1.0, 0.4])
    return Spectrum(start, lambda w: np.sqrt(1 - start / w) * np.where(w < place, 1, rest), (), [(place, 1e-5)])


def few_states(rng):
    energies = rng.uniform(0.2, 0.4) + np.append(0, np.cumsum(rng.uniform(0.1, 0.6, 5)))
    return Spectrum(energies[0], poles=np.c_[energies, rng.lognormal(-2, 0.8, 6)])


def plain(rng):
    start = rng.uniform(0.15, 0.35)
    return Spectrum(start, hard.continuum(rng, start))


def wave(rng):
    period, depth, start = rng.uniform(0.25, 0.8), rng.uniform(0.5, 1), rng.uniform(0.15, 0.35)
    return Spectrum(start, lambda w: 1 - depth * np.cos(2 * np.pi * (w - start) / period) * np.exp(start - w))


def two_bumps(rng):
    centres, widths, areas = rng.uniform([0.3, 0.7], [0.6, 1.3]), rng.uniform(0.03, 0.15, 2), rng.uniform(0.2, 1, 2)
    return Spectrum(0.1, lambda w: KERNELS["g"](w[:, None], centres, widths) @ areas, (), np.c_[centres, widths])


def band(rng):
    low, high = rng.uniform(0.2, 0.4), rng.uniform(0.8, 1.6)
    return Spectrum(low, lambda w: np.sqrt(np.maximum(0, (w - low) * (high - w))), features=[(high, 1e-4)])


def ladder(rng):
    energies = rng.uniform(0.2, 0.5) * np.sqrt(1 + rng.uniform(1, 4) * np.arange(200))
    return Spectrum(energies[0], poles=np.c_[energies, rng.exponential(0.1, 200)])


def fano(rng):
    start, place, half, q = rng.uniform([0.15, 0.45, 0.02, -2], [0.3, 0.9, 0.1, 2])
    shape = lambda x: (q + x) ** 2 / (1 + x**2)  # noqa: E731
    return Spectrum(start, lambda w: np.sqrt(1 - start / w) * shape((w - place) / half), (), [(place, half)])


def superconductor(rng):
    gap, blur = rng.uniform(0.2, 0.5), rng.uniform(0.005, 0.03)
    shape = lambda z: np.abs((z / np.sqrt(z**2 - gap**2)).real)  # noqa: E731
    return Spectrum(0.05, lambda w: shape(w + 1j * blur), (), [(gap, blur)])


def staircase(rng):
    edges, heights = np.cumsum(rng.uniform(0.15, 0.35, 4)), rng.uniform(0.1, 1, 4)
    return Spectrum(edges[0], lambda w: (w[..., None] > edges) @ heights, (), [(edge, 1e-5) for edge in edges[1:]])


def state_in_a_hole(rng):
    start, place, half, weight = rng.uniform([0.15, 0.55, 0.08, 0.03], [0.3, 0.9, 0.2, 0.3])
    density = lambda w: np.sqrt(1 - start / w) * (np.abs(w - place) > half)  # noqa: E731
    return Spectrum(start, density, [(place, weight)], [(place - half, 1e-5), (place + half, 1e-5)])


FAMILIES = (
    deep_dip, two_bands, step_down, few_states, plain, wave, ladder, state_in_a_hole,
    two_bumps, band, fano, superconductor, staircase,
)  # fmt: skip


def draws(family, count, seed):
    def shape(rng):
        return family(rng), np.linspace(0.3, 1.1, 5), rng.uniform(0.12, 0.25)

    return [hard.draw(np.random.default_rng([seed, i]), shape=shape) for i in range(count)]


def scores(drawn, name):
    with quietly():
        answers = [check_answer(resolve(name)(problem), 5) for problem, _ in drawn]
    return evaluate_answers("", name, answers, np.array([truth for _, truth in drawn]))


def row(family):
    ours, hlt = (scores(draws(family, SETS, SEED), name).metrics for name in ("bayes", "hlt-calibrated"))
    name = family.__name__.replace("_", " ")
    gain = hlt.score.value / ours.score.value
    return f"| {name} | {ours.coverage_1.value:.0%} | {ours.coverage_2.value:.0%} | {gain:.1f} |"


if __name__ == "__main__":
    print("| Family | Within 1σ | Within 2σ | Gain over calibrated HLT |\n" + "|---" * 4 + "|")
    with ProcessPoolExecutor() as pool:
        print(*pool.map(row, FAMILIES), sep="\n")
