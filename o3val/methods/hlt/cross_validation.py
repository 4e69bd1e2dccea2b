"""The statistical error of HLT. `design.py` defines the symbols.

If d is the deviation of a sample, or of a block of samples, the variance of ρ at a fixed g is Σ (g · d)², which is
B[g]. But g was chosen to make just that sum small. It has thus fitted the noise of the covariance, and B[g] is too
small, by half at 1.5 samples a slice. So the samples are split into folds, and each fold's d is multiplied with the g
that the other folds give at the same μ. That g is independent of d, so each term has the right mean.

For a Markov chain, those products g · d are the result's own series, and `chain_error` gives its error.
"""

from functools import cached_property

import numpy as np

from o3val.autocorrelation import chain_error
from o3val.data.correlator import Correlator
from o3val.data.covariance import Covariance
from o3val.methods.hlt.nearby import NearbyModes
from o3val.methods.hlt.solution import Solution
from o3val.methods.hlt.tradeoff import Modes, Tradeoff
from o3val.types import Array

AT_ONCE = 128  # targets whose series are held in memory; more would not stay in the cache


class HeldOut:
    """Each fold, with the modes and the h that the other folds give. Without folds, all samples have the same."""

    def __init__(self, solution: Solution, noise: Covariance, data: Correlator) -> None:
        self._noise, self._data = noise, data
        self._folds: list[tuple[slice, Modes, Array]] = []
        for fold, root in noise.fold_roots() if solution.mu.any() else ():  # at λ = 0, the covariance has no say in g
            modes = NearbyModes(solution.modes, root, solution.mu.min())
            self._folds.append((fold, modes, Tradeoff(modes).solve(solution.mu).T))
        self._folds = self._folds or [(slice(0, len(noise.blocks)), solution.modes, solution.h.T)]

    @cached_property
    def _components(self) -> list[Array]:
        """The components of each fold's samples."""
        deviations = self._data.deviations
        starts = [fold.start * len(deviations) // len(self._noise.blocks) for fold, _, _ in self._folds[1:]]
        parts = zip(np.split(deviations, starts), self._folds, strict=True)
        return [modes.project(part) for part, (_, modes, _) in parts]

    def series(self, targets: Array) -> Array:
        """Give g · d, as samples x the chosen targets."""
        by_fold = zip(self._components, self._folds, strict=True)
        return np.concatenate([components @ h[:, targets] for components, (_, _, h) in by_fold])

    def changes_by_block(self, *, plain: bool) -> tuple[list[tuple[Array, Array]], Array]:
        """Give what each block adds to each ρ, as pairs of factors (blocks x modes, modes x targets), and the errors.

        In a chain, each result is scaled to the error of its own series, and the blocks give only the correlations.
        """
        factors = [(modes.project(self._noise.blocks[fold]), h) for fold, modes, h in self._folds]
        errors = np.sqrt(sum(np.einsum("ij,ij->j", left.T @ left @ right, right) for left, right in factors))
        if plain or self._data.noise != "chain":
            return factors, errors
        parts = np.array_split(np.arange(errors.size), 1 + errors.size // AT_ONCE)
        own = np.concatenate([chain_error(self.series(part)) for part in parts])
        scale = own / np.maximum(errors, 1e-300)
        return [(left, right * scale) for left, right in factors], own
