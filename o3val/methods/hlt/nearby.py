"""The modes of a nearby covariance, such as that of a fold or of a bootstrap sample, without a new factorisation.

`design.py` defines the symbols. Only the few dozen modes that are not damped out matter. A unit of mode i gives the
correlator m_i = B X_i / noise_i², where X_i holds its coefficients. Under the new covariance B′, the best estimates of
those modes' components have the covariance (MᵀB′⁻¹M)⁻¹. Its eigenvectors are the new modes, and its eigenvalues their
noise². A QR and an SVD find both without squaring anything.
"""

import numpy as np
from scipy.linalg import solve_triangular

from o3val.methods.hlt.double import DoubleModes
from o3val.methods.hlt.tradeoff import Modes
from o3val.types import Array

DAMPED = 1e5  # √μ times the noise of a mode, from which on it has no say


class NearbyModes(DoubleModes):
    """The modes for the covariance with the triangular square root `root`, for a μ of at least about `mu`."""

    def __init__(self, old: Modes, root: Array, mu: float) -> None:
        count = max(1, np.count_nonzero(np.sqrt(mu) * old.noise < DAMPED))
        noise = old.noise[:count]
        signals = old.root.T @ (old.projected_root[:, :count] / noise)  # m_i noise_i
        Q, R = np.linalg.qr(solve_triangular(root, signals, trans="T", check_finite=False))
        spread = solve_triangular(R, np.diag(noise), trans="T", check_finite=False)  # its square is that covariance
        U, values, Vt = np.linalg.svd(spread[:, ::-1])  # the largest columns first, which keeps small values accurate
        self._old = old
        self._rotation = Vt[::-1, ::-1].T  # old modes x new ones
        self._matrix = solve_triangular(root, Q @ (U * values)[:, ::-1], check_finite=False)
        self.design = old.design
        self.root = root
        self.noise = values[::-1]
        self.target = self._rotated(old.target)
        self.floor = old.floor + (old.target[:, count:] ** 2).sum(axis=1)

    def _rotated(self, of_old_modes: Array) -> Array:
        return of_old_modes[..., : len(self._rotation)] @ self._rotation

    def functions(self, omega: Array) -> Array:
        return self._rotated(self._old.functions(omega))

    def areas(self) -> Array:
        return self._rotated(self._old.areas())
