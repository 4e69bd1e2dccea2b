"""The double-precision solver: a generalised SVD of the basis against the covariance's square root.

The ill-conditioned matrix A, the square of the basis, is never formed.
"""

from copy import copy

import numpy as np
from scipy.linalg import solve_triangular

from o3val.errors import InputError
from o3val.methods.hlt.design import Design
from o3val.types import Array

EPSILON = np.finfo(float).eps
DAMPED = 1e5  # √μ times the noise of a mode, from which on it has no say
TOLERANCE = 1e-4  # on the estimated rounding error of ρ, as a share of its statistical error


class DoubleModes:
    """The factorisation for the covariance SᵀS, `root` = S, with the modes in order of rising `noise`.

    `target` is y, as targets x modes, and `floor` the part of A[0] that they cannot remove.
    """

    name = "double"

    def __init__(self, design: Design, root: Array) -> None:
        self.design, reduced, scale = design, design.reduced, design.unit  # which balances the two blocks
        stack = np.vstack([reduced.basis, root / scale])
        Q, R = np.linalg.qr(stack)
        upper, lower = np.split(Q, [len(reduced.basis)])
        U, cosine, Vt = np.linalg.svd(upper, full_matrices=False)
        keep = cosine > 4 * EPSILON
        if not keep.any():
            raise InputError("no state above E0 could show in these data. Lower --e0, or check --norm.")
        V, U = Vt[keep].T, U[:, keep]
        # Cosines near one do not tell their modes apart, but the sines do.
        if near := np.count_nonzero(cosine > 0.7):
            V[:, :near] = V[:, :near] @ np.linalg.svd(lower @ V[:, :near], full_matrices=False)[2][::-1].T
            cosine[:near] = np.linalg.norm(upper @ V[:, :near], axis=0)
            U[:, :near] = upper @ V[:, :near] / cosine[:near]
        cosine = cosine[keep]
        self.noise = scale * np.linalg.norm(lower @ V, axis=0) / cosine
        self.target = reduced.components @ U
        self.floor = reduced.floor + ((reduced.components - self.target @ U.T) ** 2).sum(axis=1)
        self._matrix = solve_triangular(R, V / cosine, check_finite=False)
        self._root = root
        self._sensitivity = np.linalg.norm(np.linalg.norm(stack, axis=0)[:, None] * self._matrix, axis=0)

    def project(self, data: Array) -> Array:
        """The components r of correlators (… x τ)."""
        return data.astype(float, copy=False) @ self._matrix

    def functions(self, omega: Array) -> Array:
        """u_i(ω) on the branch that is asked for, as ω x modes."""
        return self.project(self.design.basis(omega)[0])

    def areas(self) -> Array:
        """∫ u_i from E₀, as branches x modes."""
        return self.project(self.design.basis.areas(self.design.threshold))

    def coefficients(self, h: Array) -> Array:
        """g, as targets x τ."""
        return h @ self._matrix.T

    def for_covariance(self, root: Array, mu: float) -> "DoubleModes":
        """The modes of a nearby covariance, for a μ of at least `mu`, as combinations of those not damped out.

        That is a problem of a few dozen modes, where a new factorisation would have all the slices.
        """
        count = max(1, np.count_nonzero(np.sqrt(mu) * self.noise < DAMPED))
        noise, other = self.noise[:count], copy(self)
        # Each mode's correlator, times its noise.
        signals = self._root.T @ (self._root @ (self._matrix[:, :count] / noise))
        Q, R = np.linalg.qr(solve_triangular(root, signals, trans="T", check_finite=False))
        spread = solve_triangular(R, np.diag(noise), trans="T", check_finite=False)
        U, values, Vt = np.linalg.svd(spread[:, ::-1])  # the largest columns first, which keeps small values accurate
        other.noise, other.target = values[::-1], self.target[:, :count] @ Vt[::-1, ::-1].T
        other._matrix = solve_triangular(root, Q @ (U * values)[:, ::-1], check_finite=False)
        return other

    def accurate(self, mean: Array, h: Array, mu: Array) -> bool:
        """Whether rounding leaves every ρ right to `TOLERANCE` of its statistical error.

        Rounding changes each column of the stack by a relative ε. To first order that moves ρ
        through g itself, and through the kernel's residual times the regularised solution.
        """
        if not all(mu > 0):
            return False
        mean = mean.astype(float)
        damping = 1 / (1 + mu[:, None] * self.noise**2)
        data, stat = np.abs(self.project(mean)), np.linalg.norm(h * self.noise, axis=1)
        residual = np.sqrt(((h - self.target) ** 2).sum(axis=1) + self.floor + mu * stat**2)
        error = np.abs(h) @ (np.abs(mean) @ np.abs(self._matrix))
        error += np.linalg.norm(h * self._sensitivity, axis=1) * np.linalg.norm(damping * data, axis=1)
        error += residual * np.linalg.norm(damping * data * self._sensitivity, axis=1)
        # Modes too faint for double precision were dropped, so the faintest kept must be damped out.
        complete = len(self.noise) == len(mean) or all(damping[:, -1] < TOLERANCE**2)
        return complete and all(EPSILON * error < TOLERANCE * stat)
