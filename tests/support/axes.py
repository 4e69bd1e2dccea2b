"""Correlators on the other time axes, written out from their definitions."""

import numpy as np

from o3val.scoring.synthetic import draw_samples, model_covariance

T, MAIN, PARTNER = 20, [(0.25, 0.3), (0.7, 0.5)], [(0.35, -0.2), (0.9, -0.1)]
FORMULAE = {
    "sinh": [lambda w, t, lib: lib.exp(-w * t) - lib.exp(-w * (T - t))],
    "thermal": [lambda w, t, lib: w * lib.cosh(w * (t - T / 2)) / lib.sinh(w * T / 2)],
    "baryon": [lambda w, t, lib: lib.exp(-w * t), lambda w, t, lib: lib.exp(-w * (T - t))],
    "staggered": [
        lambda w, t, lib: lib.exp(-w * t) + lib.exp(-w * (T - t)),
        lambda w, t, lib: (-1) ** t * (lib.exp(-w * t) + lib.exp(-w * (T - t))),
    ],
}
AXES = [(name, bool(branch)) for name, branches in FORMULAE.items() for branch in range(len(branches))]


def written_out(basis, t):
    pairs = zip(FORMULAE[basis], (MAIN, PARTNER), strict=False)
    parts = np.array([weight * formula(energy, t, np) for formula, poles in pairs for energy, weight in poles])
    return parts.sum(axis=0), np.abs(parts).sum(axis=0) + 1e-3


def on_axis(basis, rng, level=1e-4):
    t = np.arange(T)
    mean, size = written_out(basis, t)
    return draw_samples(rng, mean, model_covariance(size, t, level=level, growth=0, memory=3), 200)
