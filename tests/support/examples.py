"""A correlator with a known answer, for tests of reading and preparing."""

import numpy as np

from o3val.scoring.tasks import Plan

RIGHT = (1 + np.exp(-(0.5**2) / (2 * 0.2**2))) / (np.sqrt(2 * np.pi) * 0.2)
"""`two_states`, smeared with a Gaussian at E = 0.3 and ε = 0.2"""


def two_states(times, *, period=48, count=200, sign=1, masses=(0.3, 0.8), seed=5):
    """Samples of states of weight one, with 2% noise that each slice partly inherits from the one before."""
    t, rng = np.array(times), np.random.default_rng(seed)
    noise = rng.standard_normal((count, t.size))
    for i in range(1, t.size):
        noise[:, i] = 0.9 * noise[:, i - 1] + 0.19**0.5 * noise[:, i]
    curve = np.exp(-np.outer(masses, t)) + (sign * np.exp(-np.outer(masses, period - t)) if period else 0)
    return curve.sum(axis=0) * (1 + 0.02 * noise)


def make_draws(task, *, seed, draws):
    return [Plan(seed, draws, [task]).draw(task, i) for i in range(draws)]
