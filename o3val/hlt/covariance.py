"""The covariance that chooses g, and the folds that keep it out of g's error."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from o3val.errors import InputError, warn
from o3val.types import Array

FOLDS = 10
AMPLE = 10  # independent samples per slice, from which on the sample covariance is used as it is
SINGULAR = 1e-13  # smallest eigenvalue of a usable correlation matrix
_SHRINKAGES = np.geomspace(1e-10, 1, 41)


def sample_root(deviations: Array) -> Array:
    """A triangular S with SᵀS = the covariance of the mean. Refuses if that is singular."""
    count, slices = deviations.shape
    root = np.linalg.qr(deviations, mode="r") / np.sqrt(count * (count - 1))
    if count <= slices or np.linalg.svd(root / np.linalg.norm(root, axis=0), compute_uv=False)[-1] ** 2 < SINGULAR:
        raise InputError(
            f"the covariance of {slices} time slices is singular, so the plain recipe has no answer. "
            "Use fewer slices (--tmax), or honest errors on samples."
        )
    return root


class CrossValidation:
    """Contiguous folds of the blocks, and a correlation matrix shrunk towards the identity.

    The shrinkage is the one that best predicts the held-out folds (Gaussian likelihood). Single
    samples give the covariance's shape when blocks are too few for that; blocks always give its size.
    """

    def __init__(self, deviations: Array, blocks: Array) -> None:
        count, slices = blocks.shape
        ample = count >= AMPLE * slices
        samples = blocks if ample else deviations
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

    def _training(self) -> Iterator[tuple[Array, Array]]:
        """For each fold, the covariance of all other samples, and the fold about their mean."""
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

    def root(self) -> Array:
        """S from all samples."""
        return self._root(self._gram / (self._count - 1))

    def fold_roots(self) -> Iterator[tuple[slice, Array]]:
        """Each fold's blocks, with the S of the samples outside it."""
        return zip(self._folds, (self._root(correlation) for correlation, _ in self._training()), strict=True)
