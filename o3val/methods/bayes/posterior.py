"""From several chains to whole densities, drawn from the posterior; and whether the chains agree."""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from o3val.autocorrelation import lagged_products
from o3val.methods.bayes import chain, shape
from o3val.methods.bayes.ladders import Ladders
from o3val.methods.bayes.prior import Model, centres
from o3val.types import Array

CHAINS, DRAWS = 4, 200  # the fewest mirrored pairs from each chain
SPARSE = 1.4  # on the spread of narrow states, which the saddle point makes a tenth too small or more if they are few


class Chains:
    """They start from the prior, and the first third of what they have done is left out."""

    def __init__(self, model: Model, rng: Generator) -> None:
        self.model, self.rng = model, rng
        self.numbers = list(0.7 * rng.standard_normal((10, CHAINS, shape.SHARED + shape.NUMBERS * len(model.signs))))
        self.states = [[(each, np.ones(shape.columns(model, each)[1].size), 0.0) for each in self.numbers[-1]]]

    def advance(self) -> None:
        """Advance the chains by the prior's `rounds` at first, and then to twice their length."""
        rounds = max(self.model.prior.rounds, len(self.states) - 1)
        model, steps = self.model, self.model.prior.steps
        for seeds in self.rng.integers(2**32, size=(rounds, CHAINS)):
            past = np.concatenate(self.numbers[len(self.numbers) // 3 :])
            starts = zip(self.states[-1], seeds, strict=True)
            self.states.append([chain.advance(model, n, mu, past, steps, seed) for (n, mu, _), seed in starts])
            self.numbers.append(np.array([numbers for numbers, _, _ in self.states[-1]]))

    def kept(self) -> list[list[tuple[Array, Array, float]]]:
        return self.states[len(self.states) // 3 :]

    def draws(self, ladders: Ladders | None = None) -> Array:
        """Draw densities, as rounds x chains x draws x 2 x branches x elements."""
        count = 1 + DRAWS // len(self.kept())
        return np.array(
            [[draw(self.model, n, mu, count, self.rng, ladders) for n, mu, _ in row] for row in self.kept()]
        )

    def strain(self) -> float:
        """Return how far the weights and the noise are from their means, like a χ² over the components."""
        return -2 * float(np.mean([exponent for row in self.kept() for _, _, exponent in row]))


def draw(model: Model, numbers: Array, mu: Array, count: int, rng: Generator, ladders: Ladders | None = None) -> Array:
    """Draw densities from the normal distribution round the saddle point. Mirrored pairs make their mean exact."""
    a, shapes = shape.columns(model, numbers)
    variances = mu**2 / shapes
    narrow = np.arange(mu.size) % (mu.size // len(model.signs)) >= shape.BUMPS
    # A free draw, moved by the regression on its own mock data, is a draw that fits.
    free = np.where(narrow, SPARSE, 1) * np.sqrt(variances) * rng.standard_normal((count, mu.size))
    mock = free @ a.T + rng.standard_normal((count, len(a)))
    in_bins = np.zeros((count, len(model.signs), centres(model.bins).size))
    if ladders:
        on_knots = mu[: shape.BUMPS] @ shape.branch(model, numbers, 0)[0]
        in_bins[:, 0], effects = ladders.draw(on_knots, a * np.sqrt(variances), count, rng)
        mock += effects
    for each in mock:
        chain.solve(a, variances, each)
    deviations = free - variances * (mock @ a)
    mirrored = np.array([[1], [-1]])
    others = shape.elements(model, numbers, mu + deviations[:, None] * mirrored)
    return np.concatenate([others, in_bins[:, None] * mirrored[..., None]], axis=-1)


def diagnostics(draws: Array) -> tuple[Array, Array]:
    """Return the rank-normalised split R and the effective sample size, for steps x chains x quantities.

    Each is the worse of that of the draws and of their distance from the median (Vehtari et al., arXiv:1903.08008).
    """
    halves = np.concatenate(np.split(draws[len(draws) % 2 :], 2), axis=1)
    found = []
    steps, chains, _ = halves.shape
    for each in halves, np.abs(halves - np.median(halves, axis=(0, 1))):
        ranks = each.reshape(steps * chains, -1).argsort(axis=0).argsort(axis=0)
        z = ndtri((ranks + 5 / 8) / (steps * chains + 1 / 4)).reshape(each.shape)
        lagged = lagged_products(z - z.mean(axis=0))[: steps // 2 * 2] / (chains * (steps - 1))  # within the chains
        pooled = lagged[0] * (steps - 1) / steps + z.mean(axis=0).var(axis=0, ddof=1)
        pairs = (1 - (lagged[0] - lagged) / pooled).reshape(steps // 2, 2, -1).sum(axis=1)
        tau = 2 * np.maximum(np.minimum.accumulate(pairs), 0).sum(axis=0) - 1
        found.append((np.sqrt(pooled / (lagged[0] + 1e-300)), steps * chains / np.maximum(tau, 1)))
    return np.max(found, axis=0)[0], np.min(found, axis=0)[1]
