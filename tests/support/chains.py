"""Markov chains whose true error is known."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter


def chain(rng, count, memory, *copies):
    """It has mean zero, variance one, and the autocorrelation memory^lag along the first axis."""
    noise = rng.standard_normal((count, *copies))
    noise[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=0)


class Mixture(NamedTuple):
    count: int
    modes: dict
    """the fraction of the variance under each autocorrelation at lag one"""

    def draw(self, rng, *copies):
        return sum(np.sqrt(part) * chain(rng, self.count, memory, *copies) for memory, part in self.modes.items())

    @property
    def error(self):
        lag = np.arange(1, self.count)
        sums = [part * (1 + 2 * (1 - lag / self.count) @ memory**lag) for memory, part in self.modes.items()]
        return np.sqrt(sum(sums) / self.count)


CHAINS = {
    "Independent samples": Mixture(1000, {0: 1}),
    "One mode of τ_int = 10": Mixture(1000, {0.905: 1}),
    "12% of the variance at τ_int = 4.5": Mixture(1000, {0: 0.88, 0.8: 0.12}),
    "20% at τ_int = 4.5": Mixture(200, {0: 0.8, 0.8: 0.2}),
    "8% at τ_int = 50, short": Mixture(500, {0: 0.92, 0.98: 0.08}),
    "8% at τ_int = 50": Mixture(1000, {0: 0.92, 0.98: 0.08}),
    "3% at τ_int = 100": Mixture(20_000, {0: 0.97, 0.99: 0.03}),
    "Antithetic noise over a slow mode": Mixture(5000, {-0.5: 0.9, 0.98: 0.1}),
    "Three time scales": Mixture(4000, {0: 0.7, 0.7: 0.25, 0.97: 0.05}),
}
