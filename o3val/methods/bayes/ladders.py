"""Ladders of levels, as a finite volume makes of a continuum.

A ladder gathers the continuum's weight into the energies at which a counting function N(x) is a whole number. With
x = ω - E_min, it is N = φ + [x (x + 2 E_min) / (Δ (Δ + 2 E_min))]^(p/2). Two particles on a line have p = 1, and Δ is
the first spacing. A fine ladder changes nothing that the data or a kernel can see, and the data exclude a coarse one.

The other weights can make up for a ladder's effect d on the data, at the price χ² = dᵀ H⁻¹ d, where H is the
covariance that they and the noise give the data. Each draw takes a ladder with the chance that this price leaves it.
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg import solve_triangular
from scipy.special import softmax

from o3val.methods.bayes.prior import KNOTS, Model, centres, hats
from o3val.types import Array

CANDIDATES = 600
FINEST = 2.0  # ln Δ is uniform from this far below ln(1/τ_max) to the highest energy that the data resolve
POWERS = (0.6, 1.1)  # p
TEMPER = 6.0  # divides χ², which holds the prior's other numbers fixed, and so overrates what the data exclude


class Ladders:
    """Random ladders on the continuum of the branch that is asked for."""

    def __init__(self, model: Model, rng: Generator) -> None:
        x = np.maximum(0, np.exp(model.bins) - model.offset)
        spacing = np.exp(model.knots[0] + rng.uniform(-FINEST, model.span, (CANDIDATES, 1)))
        power = rng.uniform(*POWERS, (CANDIDATES, 1))
        momentum_squared = x * (x + 2 * model.lowest) / (spacing * (spacing + 2 * model.lowest))
        counting = rng.random((CANDIDATES, 1)) + momentum_squared ** (power / 2)
        self._changes = np.diff(np.floor(counting)) / np.diff(counting) - 1  # of each bin's weight, as ladders x bins

        in_bins = hats(model, centres(model.bins)) * np.diff(np.exp(model.bins))
        self._in_bins = model.sizes[0, :KNOTS, None] * in_bins  # the weight that a unit of each knot has there
        of_bins = model.components[0, KNOTS + model.states.size :]
        self._effects = np.array([self._changes @ (each[:, None] * of_bins) for each in self._in_bins])

    def draw(self, on_knots: Array, spreads: Array, count: int, rng: Generator) -> tuple[Array, Array]:
        """Draw ladders for a continuum. `spreads` is what one error of each other weight does to the components.

        Returns what they add to the bins and to the components, each with a row for each draw.
        """
        effects = np.tensordot(on_knots, self._effects, 1)
        root = np.linalg.qr(np.vstack([spreads.T, np.eye(len(spreads))]), "r")  # of H
        chi2 = np.sum(solve_triangular(root, effects.T, trans="T", check_finite=False) ** 2, axis=0)
        chosen = rng.choice(CANDIDATES, count, p=softmax(-chi2 / (2 * TEMPER)))
        return self._changes[chosen] * (on_knots @ self._in_bins), effects[chosen]
