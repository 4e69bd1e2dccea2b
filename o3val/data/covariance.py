"""The covariance of the mean, and the folds that keep its own noise out of a method's errors."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from o3val.autocorrelation import FEWEST_BLOCKS, Blocking
from o3val.data.correlator import Correlator
from o3val.errors import InputError, option, warn
from o3val.types import Array

FOLDS = 10
AMPLE = 10  # independent samples per slice, from which on the sample covariance is used as it is
SINGULAR = 1e-13  # smallest eigenvalue of a usable correlation matrix
_SHRINKAGES = np.geomspace(1e-10, 1, 41)


def _triangular_root(blocks: Array) -> Array:
    root = np.asarray(np.linalg.qr(blocks, "r"))
    count, slices = blocks.shape
    if count <= slices or np.linalg.svd(root / np.linalg.norm(root, axis=0), compute_uv=False)[-1] ** 2 < SINGULAR:
        raise InputError(
            f"the covariance of {slices} time slices is singular, so the plain recipe has no answer. Use fewer slices "
            f"({option('tmax')}), or give samples and leave out {option('errors')}."
        )
    return root


def _picked(rows: Array, picks: Array) -> Array:
    """Return deviations d, with dᵀd the sum of squares of a sample that holds each row `picks` times."""
    mean = picks @ rows / picks.sum()
    taken = picks > 0
    return np.sqrt(picks[taken, None]) * (rows[taken] - mean)


class Covariance:
    """The sample covariance as it is. `blocks` are deviations d with dᵀd = covariance, and `root` is triangular."""

    shrinkage = 0.0

    def __init__(self, data: Correlator, blocking: Blocking) -> None:
        self.blocking = blocking
        self.blocks = blocking.deviations(data.deviations)
        self.root = _triangular_root(self.blocks)

    def fold_roots(self) -> Iterable[tuple[slice, Array]]:
        """Return each fold's blocks, with the root of the samples outside it. Here there are none."""
        return ()

    def resampled_root(self, picks: Array) -> Array:
        """Return the root on a bootstrap sample that holds each block `picks` times."""
        return _triangular_root(_picked(self.blocks, picks))


class CrossValidation(Covariance):
    """Contiguous folds of the blocks, and a correlation matrix shrunk towards the identity.

    The shrinkage is the one that best predicts the held-out folds (Gaussian likelihood). Single
    samples give the covariance's shape when blocks are too few for that; blocks always give its size.
    """

    def __init__(self, data: Correlator, blocking: Blocking) -> None:
        self.blocking = blocking
        self.blocks = blocking.deviations(data.deviations)
        blocks, (count, slices) = self.blocks, self.blocks.shape
        ample = count >= AMPLE * slices
        samples = blocks if ample else data.deviations
        cuts = np.linspace(0, count, min(count, FOLDS * (2 if count < 2 * slices else 1)) + 1).astype(int)
        self._folds = [slice(*pair) for pair in pairwise(cuts)]
        scale = samples.std(axis=0, ddof=1)
        self._held_out = np.split(samples / scale, (cuts * len(samples) // count)[1:-1])
        self._count = len(samples)
        self._gram = np.sum([part.T @ part for part in self._held_out], axis=0)
        self._error = scale * np.sqrt(np.mean((blocks**2).sum(axis=0) / scale**2))
        smallest = np.linalg.eigvalsh(self._gram)[0] / self._count
        self.shrinkage = 0.0 if ample and smallest > _SHRINKAGES[0] else self._best_shrinkage()
        if smallest < SINGULAR:
            warn(f"The covariance of {slices} slices from {self._count} samples is singular, so it was regularised.")
        self.root = self._root(self._gram / (self._count - 1))

    def _training(self) -> Iterable[tuple[Array, Array]]:
        """Yield, for each fold, the covariance of all other samples, and the fold about their mean."""
        for part in self._held_out:
            count = self._count - len(part)
            centre = -part.sum(axis=0) / count
            yield (self._gram - part.T @ part - count * np.outer(centre, centre)) / (count - 1), part - centre

    def _best_shrinkage(self) -> float:
        loss = np.zeros(_SHRINKAGES.size)
        for correlation, part in self._training():
            values, vectors = np.linalg.eigh(correlation)
            shrunk = np.outer(1 - _SHRINKAGES, np.maximum(values, 0)) + _SHRINKAGES[:, None]
            loss += (1 / shrunk) @ ((part @ vectors) ** 2).sum(axis=0) + len(part) * np.log(shrunk).sum(axis=1)
        return float(_SHRINKAGES[np.argmin(loss)])

    def _root(self, correlation: Array) -> Array:
        ridge = max(self.shrinkage, SINGULAR)
        return np.linalg.cholesky((1 - ridge) * correlation + ridge * np.eye(len(correlation))).T * self._error

    def fold_roots(self) -> Iterable[tuple[slice, Array]]:
        return zip(self._folds, (self._root(correlation) for correlation, _ in self._training()), strict=True)

    def resampled_root(self, picks: Array) -> Array:
        samples = np.vstack(self._held_out)
        weights = picks[np.arange(self._count) * picks.size // self._count]
        picked = _picked(samples, weights)
        return self._root(picked.T @ picked / (weights.sum() - 1))


def honest_covariance(data: Correlator, blocking: Blocking) -> Covariance:
    count = len(data.deviations)
    if not data.sampled:
        return Covariance(data, blocking)
    if count < FEWEST_BLOCKS:
        warn(f"Only {count} samples are independent, so the errors are uncertain.")
    return CrossValidation(data, blocking)


def plain_covariance(data: Correlator, blocking: Blocking) -> Covariance:
    """Return the paper's covariance, in which every sample counts as independent, and which is taken as exact."""
    count, slices = data.deviations.shape
    if data.sampled and slices < count < AMPLE * slices:
        warn(f"With {count} samples for {slices} slices, the plain recipe's errors are too small.")
    if blocking.tau > 0.6:
        warn(f"The plain recipe ignores the autocorrelation (τ_int = {blocking.tau:.1f} samples).")
    return Covariance(data, Blocking(tau=0.5, size=1))
