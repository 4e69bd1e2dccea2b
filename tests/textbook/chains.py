"""Not in the paper: the error of the mean of a Markov chain, by our rule (docs/methods.md) and by the Γ-method."""

from itertools import product

import numpy as np


def error_of_a_chain(series):
    """Average ln S(0) over models of the spectrum S(k), with Whittle's likelihood for the first 200 cosine modes."""
    n = len(series)
    k = np.arange(1, min(n, 201))
    modes = np.sqrt(2) / n * np.cos(np.pi * np.outer(k, np.arange(n) + 0.5) / n) @ series

    floors = [(np.inf, 0.8), *((knee, 0.2 / 8) for knee in np.geomspace(6, 400, 8))]
    slow_modes = [(1, 0, 0.6), *product(np.geomspace(1, 100, 8), np.geomspace(1, 100, 8), [0.4 / 64])]
    logs, log_weights = [], []
    for (floor_knee, floor_prior), (knee, height, prior) in product(floors, slow_modes):
        shape = 1 / (1 + (k / floor_knee) ** 2) + height / (1 + (k / knee) ** 2)
        scale = np.mean(modes**2 / shape)  # which has the largest likelihood
        logs.append(np.log(scale * (1 + height)))
        log_weights.append(np.log(floor_prior * prior) - np.sum(np.log(scale * shape)) / 2)
    weights = np.exp(np.subtract(log_weights, max(log_weights)))
    return np.exp(np.average(logs, weights=weights) / 2)


def gamma_method(series, S=2.0):
    """Sum the autocorrelation up to Wolff's automatic window, where its truncation and its noise are alike."""
    n = len(series)
    deviations = series - np.mean(series)
    variance = total = deviations @ deviations / n
    for window in range(1, n // 2):
        total += 2 * deviations[window:] @ deviations[:-window] / (n - window)
        tau_int = total / variance / 2
        tau = S / np.log((2 * tau_int + 1) / (2 * tau_int - 1)) if tau_int > 0.5 else 1e-8
        if np.exp(-window / tau) < tau / np.sqrt(window * n):
            break
    return np.sqrt(max(total, 0) * (1 + (2 * window + 1) / n) / n)
