"""From several chains to whole densities, drawn from the posterior."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from o3val.jit import compiled
from o3val.methods.bayes import chain
from o3val.methods.bayes.prior import (
    EDGE,
    FIRST_SLOT,
    KNOTS,
    LINEAR,
    MODES,
    SIZE,
    SLOTS,
    STATES,
    Prior,
    continuum,
    hats,
    peak,
)
from o3val.types import Array

CHAINS, KEPT = 6, 40  # states of each chain
STAGES, STAGE_STEPS, STEPS = 5, 500, 3200
# Data that need a later edge pull it up quickly, but peaks that mimic a continuum's start are slow to give way.
FIRST_EDGES = np.array([-0.5, -0.5, -0.5, 0.1, 0.2, 0.35])
LAGGING = 30.0  # in the log likelihood: a chain so far behind the best at the end of a stage starts again from it


@dataclass(frozen=True, eq=False)
class Densities:
    """Drawn densities, as draws x branches x …, each with its sign."""

    prior: Prior
    knots: Array
    places: Array
    """of the narrow states, among the nodes"""
    weights: Array

    @classmethod
    def of(cls, prior: Prior, states: Array) -> tuple["Densities", Array]:
        """Without z and z_p; and the spreads of the modes of z."""
        shape = states.shape[:2]
        knots, spreads, narrow = np.empty((*shape, KNOTS)), np.empty((*shape, MODES)), np.empty((*shape, STATES, 2))
        fill(prior, states, knots, spreads, narrow)
        signs = states[..., SIZE:]
        return cls(prior, signs * knots, narrow[..., 0], signs * narrow[..., 1]), spreads

    def with_linear(self, spreads: Array, normals: Array) -> "Densities":
        """`normals` is draws x branches x (MODES + STATES)."""
        z = (spreads * normals[..., :MODES]) @ self.prior.cosines
        return Densities(
            self.prior, self.knots * (1 + z), self.places, self.weights * (1 + LINEAR * normals[..., MODES:])
        )

    def of_states(self, values: Array, branch: int) -> Array:
        """Each narrow state's weight times `values` (nodes x anything) at its place, as draws x slots x anything."""
        share, node = np.modf(self.places[:, branch, :, None])
        below, above = (values[node[..., 0].astype(int) + step] for step in (0, 1))
        return self.weights[:, branch, :, None] * (below + share * (above - below))

    def integrate(self, values: Array, branch: int = 0) -> Array:
        """∫ ρ times functions given as nodes x functions, for each draw."""
        smooth = self.knots[:, branch] @ (hats(self.prior.x, self.prior.offset) @ values)
        return smooth + self.of_states(values, branch).sum(axis=1)

    def components(self) -> Array:
        return np.sum([self.integrate(values, branch) for branch, values in enumerate(self.prior.from_nodes)], axis=0)


@compiled
def fill(prior: Prior, states: Array, knots: Array, spreads: Array, narrow: Array) -> None:
    for n in range(states.shape[0]):
        for branch in range(states.shape[1]):
            continuum(prior, branch, states[n, branch], knots[n, branch], spreads[n, branch])
            for slot in range(SLOTS):
                lower, upper, weight = peak(prior, branch, states[n, branch], slot)
                narrow[n, branch, 2 * slot, 0], narrow[n, branch, 2 * slot + 1, 0] = lower, upper
                narrow[n, branch, 2 * slot, 1] = narrow[n, branch, 2 * slot + 1, 1] = weight


def from_prior(prior: Prior, signs: Array, count: int, rng: Generator) -> Densities:
    states = rng.standard_normal((count, signs.size, SIZE + 1))
    states[..., SIZE] = signs
    plain, spreads = Densities.of(prior, states)
    return plain.with_linear(spreads, rng.standard_normal((count, signs.size, MODES + STATES)))


def complete(prior: Prior, data: Array, states: Array, rng: Generator) -> Densities:
    """Draw z and z_p given each state, twice and in mirror image, so that they add no noise to the mean."""
    plain, spreads = Densities.of(prior, states)
    responses = []
    for branch, (from_knots, from_nodes) in enumerate(zip(prior.from_knots, prior.from_nodes, strict=True)):
        modes = plain.knots[:, branch] @ (prior.cosines[:, None] * from_knots).reshape(-1, KNOTS).T
        responses += [spreads[:, branch, :, None] * modes.reshape(len(states), MODES, -1)]
        responses += [LINEAR * plain.of_states(from_nodes, branch)]
    response = np.concatenate(responses, axis=1)  # states x linear parameters x components
    # A draw from the prior, moved by the regression on its own mock data, is a draw from the posterior.
    free = rng.standard_normal(response.shape[:2])
    mock = np.einsum("nj,nja->na", free, response) + rng.standard_normal((len(states), data.size))
    covariance = response.transpose(0, 2, 1) @ response + np.eye(data.size)
    mean, moved = np.moveaxis(
        response @ np.linalg.solve(covariance, np.stack([data - plain.components(), mock], 2)), 2, 0
    )
    normals = np.stack([mean + (free - moved), mean - (free - moved)], axis=1).reshape(
        2 * len(states), states.shape[1], -1
    )
    doubled = Densities(prior, *(each.repeat(2, axis=0) for each in (plain.knots, plain.places, plain.weights)))
    return doubled.with_linear(spreads.repeat(2, axis=0), normals)


class Chains:
    """Chains that start from the prior, and feel the data more and more."""

    def __init__(self, prior: Prior, data: Array, signs: Array, free: int, rng: Generator) -> None:
        self.prior, self.data, self.free, self.rng, self._parts = prior, data, free, rng, chain.empty_parts(prior)
        self.numbers, self.signs = rng.standard_normal((CHAINS, signs.size, SIZE)), np.tile(signs * 1.0, (CHAINS, 1))
        # All slots are filled, since a peak dies more easily than one is born.
        self.numbers[..., EDGE], self.numbers[..., FIRST_SLOT::4] = FIRST_EDGES[:, None], -2
        noises = np.geomspace(max(1.0, 1e-3 * float(data @ data)), 1, 10 * (STAGES - 1))
        for stage in np.append(noises, np.ones(10)).reshape(STAGES, -1):
            fits, _ = self._advance(stage.repeat(STAGE_STEPS // 10 * signs.size), 1, free=-1)
            behind = fits < fits.max() - LAGGING
            self.numbers[behind] = self.numbers[fits.argmax()]

    def _advance(self, noises: Array, keep: int, *, free: int) -> tuple[Array, Array]:
        kept, seeds = np.empty((CHAINS, keep, self.signs.shape[1], SIZE + 1)), self.rng.integers(2**32, size=CHAINS)
        chains = zip(self.numbers, self.signs, seeds, kept, strict=True)
        fits = [
            chain.advance(self.prior, self.data, n, s, free, noises, seed, self._parts, k) for n, s, seed, k in chains
        ]
        return np.array(fits), kept

    def draw(self, effort: int = 1) -> Densities:
        """Go on for `effort` times `STEPS`, and return draws in the order of the chains."""
        _, kept = self._advance(np.ones(effort * STEPS * self.signs.shape[1]), KEPT, free=self.free)
        return complete(self.prior, self.data, kept.reshape(-1, *kept.shape[2:]), self.rng)


def scale_reduction(samples: Array) -> Array:
    """Gelman and Rubin's R for draws x targets, over the halves of the chains. It is near one if they agree."""
    halves = samples.reshape(2 * CHAINS, -1, samples.shape[1])
    return np.sqrt(1 + halves.mean(axis=1).var(axis=0, ddof=1) / (halves.var(axis=1, ddof=1).mean(axis=0) + 1e-300))


def with_chain_error(samples: Array) -> Array:
    """Move the chains' means apart, so that the draws' scatter includes what so few chains leave unknown.

    A further chain's mean would follow Student's t about theirs, with (m + 1)/(m - 3) times their variance.
    """
    chains = samples.reshape(CHAINS, -1, samples.shape[1])
    apart = chains.mean(axis=1, keepdims=True) - samples.mean(axis=0)
    return (chains + apart * (np.sqrt((CHAINS + 1) / (CHAINS - 3)) - 1)).reshape(samples.shape)
