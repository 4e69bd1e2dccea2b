"""The solver in double precision. It finds the modes of `design.py` without forming the ill-conditioned matrix A.

Write A = PᵀP, where P holds the basis functions in orthonormal coordinates, and the covariance as B = SᵀS. Wanted is
a matrix X of coefficients that makes both diagonal, with XᵀAX = 1. That is the generalised SVD of P and S:

1. Stack the two, and factorise [P; S] = [Q₁; Q₂] R. Then Q₁ᵀQ₁ + Q₂ᵀQ₂ = 1.
2. Take the SVD Q₁ = U diag(c) Vᵀ. By step 1, the columns of Q₂V are then orthogonal too, with the lengths
   s = √(1 - c²). The c and s are called cosines and sines.
3. Set X = R⁻¹ V diag(1/c). Then P X = U is orthonormal, and S X = Q₂ V diag(1/c) has orthogonal columns.

So the columns of U are the modes, r = C · X are the data's components, noise = s/c are their errors, and g = X h.
Only P and S enter, whose condition numbers are the square roots of those of A and B.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from o3val.errors import InputError, option
from o3val.methods.hlt.design import Design
from o3val.types import Array

EPSILON = np.finfo(float).eps
TOLERANCE = 1e-4  # on the estimated rounding error of ρ, as a fraction of its statistical error


class DoubleModes:
    """The factorisation for the covariance SᵀS, `root` = S, with the modes in order of rising `noise`.

    `target` is y, as targets x modes, and `floor` the part of A[0] that they cannot remove.
    """

    name = "double"

    def __init__(self, design: Design, root: Array) -> None:
        self.design = design
        reduced = design.reduced
        stack = np.vstack([reduced.basis, root / design.unit])  # the unit makes the two blocks alike in size
        Q, R = np.linalg.qr(stack)
        upper, lower = np.split(Q, [len(reduced.basis)])
        U, cosine, Vt = np.linalg.svd(upper, full_matrices=False)
        keep = cosine > 4 * EPSILON
        if not keep.any():
            raise InputError(
                f"no state above E0 could show in these data. Lower {option('e0')}, or check {option('norm')}."
            )
        U = U[:, keep]
        cosine = cosine[keep]
        V = Vt[keep].T

        # Cosines near one do not tell their modes apart, but the sines do. So those modes come from the lower block.
        near = np.count_nonzero(cosine > 0.7)
        if near:
            _, _, by_falling_sine = np.linalg.svd(lower @ V[:, :near], full_matrices=False)
            V[:, :near] = V[:, :near] @ by_falling_sine[::-1].T
            cosine[:near] = np.linalg.norm(upper @ V[:, :near], axis=0)
            U[:, :near] = upper @ V[:, :near] / cosine[:near]

        sine = np.linalg.norm(lower @ V, axis=0)
        self.noise = design.unit * sine / cosine
        self.target = reduced.components @ U
        outside = reduced.components - self.target @ U.T
        self.floor = reduced.floor + (outside**2).sum(axis=1)
        self._matrix = solve_triangular(R, V / cosine, check_finite=False)  # X
        self.root = root
        column_sizes = np.linalg.norm(stack, axis=0)
        self._sensitivity = np.linalg.norm(column_sizes[:, None] * self._matrix, axis=0)  # of each mode to rounding

    def project(self, data: Array) -> Array:
        """Return the components r of correlators (… x τ)."""
        return data.astype(float, copy=False) @ self._matrix

    @cached_property
    def projected_root(self) -> Array:
        """S X, whose columns are orthogonal."""
        return self.project(self.root)

    def functions(self, omega: Array) -> Array:
        """Return u_i(ω) on the branch that is asked for, as ω x modes."""
        return self.project(self.design.basis(omega)[0])

    def areas(self) -> Array:
        """Return ∫ u_i from E₀, as branches x modes."""
        return self.project(self.design.basis.areas(self.design.threshold))

    def coefficients(self, h: Array) -> Array:
        """Return g, as targets x τ."""
        return h @ self._matrix.T

    def accurate(self, mean: Array, h: Array, mu: Array) -> Array:
        """Say for each target whether rounding leaves ρ right to `TOLERANCE` of its statistical error.

        Rounding changes each column of the stack by a relative ε. To first order that moves ρ
        through g itself, and through the kernel's residual times the regularised solution.
        """
        mean = mean.astype(float)
        damping = 1 / (1 + mu[:, None] * self.noise**2)
        data = np.abs(self.project(mean))
        stat = np.linalg.norm(h * self.noise, axis=1)
        residual = np.sqrt(((h - self.target) ** 2).sum(axis=1) + self.floor + mu * stat**2)
        in_the_sum = np.abs(h) @ (np.abs(mean) @ np.abs(self._matrix))
        through_g = np.linalg.norm(h * self._sensitivity, axis=1) * np.linalg.norm(damping * data, axis=1)
        through_the_residual = residual * np.linalg.norm(damping * data * self._sensitivity, axis=1)
        error = in_the_sum + through_g + through_the_residual
        # Modes too faint for double precision were dropped, so the faintest kept must be damped out.
        complete = (len(self.noise) == len(mean)) | (damping[:, -1] < TOLERANCE**2)
        return (mu > 0) & complete & (EPSILON * error < TOLERANCE * stat)
