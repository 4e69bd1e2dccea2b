"""`python -m benchmarks.held_back`: bayes and bounds on families that had no say in the prior (docs/methods.md)."""

import numpy as np

from o3val import KERNELS, Spectrum
from o3val.errors import quietly
from o3val.scoring import hard
from o3val.scoring.adapters import resolve
from o3val.scoring.metrics import evaluate_answers
from o3val.scoring.problem import check_answer
from o3val.statistics import sigmas_at

SEED = 2111


def _wave(rng):
    period, depth, start = rng.uniform(0.25, 0.8), rng.uniform(0.5, 1), rng.uniform(0.15, 0.35)
    return Spectrum(start, lambda w: 1 - depth * np.cos(2 * np.pi * (w - start) / period) * np.exp(start - w))


def _two_bumps(rng):
    centres, widths, areas = rng.uniform([0.3, 0.7], [0.6, 1.3]), rng.uniform(0.03, 0.15, 2), rng.uniform(0.2, 1, 2)
    return Spectrum(0.1, lambda w: KERNELS["g"](w[:, None], centres, widths) @ areas, (), np.c_[centres, widths])


def _band(rng):
    low, high = rng.uniform(0.2, 0.4), rng.uniform(0.8, 1.6)
    return Spectrum(low, lambda w: np.sqrt(np.maximum(0, (w - low) * (high - w))), features=[(high, 1e-4)])


def _ladder(rng):
    energies = rng.uniform(0.2, 0.5) * np.sqrt(1 + rng.uniform(1, 4) * np.arange(200))
    return Spectrum(energies[0], poles=np.c_[energies, rng.exponential(0.1, 200)])


def main() -> None:
    """Families that were first drawn after the prior of bayes had been frozen."""
    print("| Family | Within 1σ | Within 2σ | Gain over calibrated HLT | Bounds hold |\n" + "|---" * 5 + "|")
    for family in _wave, _two_bumps, _band, _ladder:

        def shape(rng, family=family):
            return family(rng), np.linspace(0.3, 1.1, 5), rng.uniform(0.12, 0.25)

        problems, truth = zip(
            *(hard.draw(np.random.default_rng([SEED, i]), i, 30, shape=shape) for i in range(30)), strict=True
        )
        with quietly():
            answers = {
                name: [check_answer(resolve(name)(p), 5) for p in problems]
                for name in ("bayes", "hlt-calibrated", "bounds")
            }
        ours, hlt, bounds = (evaluate_answers("", name, each, np.array(truth)) for name, each in answers.items())
        shares = f"{ours.metrics.coverage_1.value:.0%} | {ours.metrics.coverage_2.value:.0%}"
        held = np.mean(np.all(np.abs(bounds.pulls) <= sigmas_at(bounds.level), axis=1))
        gain = hlt.metrics.score.value / ours.metrics.score.value
        print(f"| {family.__name__.strip('_').replace('_', ' ')} | {shares} | {gain:.1f} | {held:.0%} |", flush=True)


if __name__ == "__main__":
    main()
