"""The data as a few independent numbers of unit variance.

Whitened with the covariance, the basis has only a few directions in which a density of the data's
size could show. Those components hold all that is known of ρ. The others must be noise, which
tests the errors and the basis without any model.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri, fdtri

from o3val.data.basis import Basis
from o3val.data.covariance import Covariance
from o3val.types import Array, record

NODES = 200
REACH = 30.0  # the grid ends where the slowest basis function has fallen by exp(-REACH)
VISIBLE = 0.3  # a direction counts if the largest states that the data allow could show with this many errors
CANCELLING = 100.0  # how much larger than that a density of both signs is allowed to be
SHARPEST = 3e7  # the largest ratio of signal to noise that is used
PRECISION = 1e-12  # relative to the strongest direction, weaker ones are lost in rounding


def energy_grid(basis: Basis, threshold: float, nodes: int, length: float) -> Array:
    """Return energies that are uniform in ln(ω - E₀ + s), where s is well below what the last slice resolves."""
    offset = 0.5 / basis.times[-1]
    return threshold + np.geomspace(offset, length + offset, nodes) - offset + 1e-9 * offset


@record
class Components:
    mean: Array
    size: Array
    """an envelope of |C|, which bridges zeros and the cancellations of two branches"""
    columns: Array
    """the correlators of the largest single states that the data allow, as states x t"""
    covariance: Covariance

    @classmethod
    def of(cls, mean: Array, basis: Basis, threshold: float, covariance: Covariance) -> "Components":
        size = np.abs(mean) + 3 * np.linalg.norm(covariance.root, axis=0)
        # Two branches may cancel on any slice. One branch only passes through zero, so less of its neighbours serves.
        share = 1.0 if len(basis.branches) > 1 else 0.1
        neighbours = np.sqrt(size[2:]) * np.sqrt(size[:-2])
        size[1:-1] = np.maximum(size[1:-1], share * neighbours)
        states = np.vstack(list(basis(energy_grid(basis, threshold, NODES, REACH / basis.slowest))))
        shares = np.abs(states / size).max(axis=1, keepdims=True) + 1e-300
        return cls(mean, size, states / shares, covariance)

    def _directions(self, root: Array) -> tuple[Array, Array]:
        """Return orthonormal directions in the whitened space, as t x directions, and the signal each could hold."""
        whitened = solve_triangular(root, self.columns.T, trans="T", check_finite=False)
        directions, signal, _ = np.linalg.svd(whitened, full_matrices=False)
        return directions, np.where(signal > PRECISION * signal[0], signal, 0)

    @cached_property
    def _own(self) -> tuple[Array, Array]:
        return self._directions(self.covariance.root)

    @property
    def count(self) -> int:
        return max(1, int(np.sum(self._own[1] > VISIBLE * max(1, self._own[1][0] / SHARPEST))))

    @cached_property
    def _held_out(self) -> tuple[float, float, float]:
        """The variance of a component, as held-out blocks have it; and χ²'s two numbers of degrees of freedom.

        A shrunk covariance leaves the components with unequal variances. So χ² is matched, in its
        mean and its variance, to an F distribution.
        """
        blocks, parts = self.covariance.blocks, []
        for fold, root in self.covariance.fold_roots():
            parts.append(blocks[fold] @ solve_triangular(root, self._directions(root)[0][:, : self.count]))
        if not parts:
            return 1.0, self.count, 1e9
        squares = np.concatenate([(part**2).sum(axis=1) for part in parts])
        spread = squares.var(ddof=1) / squares.mean() ** 2  # 2/ν for Gaussian samples, and more for heavy tails
        freedom = float(np.clip(2 / spread, 1, self.count))
        return float(squares.sum() / self.count), freedom, freedom * (len(squares) - 1)

    @cached_property
    def projection(self) -> Array:
        """P, as t x components, such that C · P has unit covariance; or less, where rounding would show."""
        directions = self._own[0][:, : self.count]
        signal = self._own[1]
        scale = np.hypot(self._held_out[0] ** 0.5, signal[0] / SHARPEST)
        return solve_triangular(self.covariance.root, directions) / scale

    @cached_property
    def values(self) -> Array:
        return self.mean @ self.projection

    def largest_chi2(self, level: float) -> float:
        """Return the χ² over all components that the true density stays below, with probability `level`."""
        return self.count * float(fdtri(*self._held_out[1:], level))

    def excess_scatter(self) -> float | None:
        """Return the rms, in errors, of the components in which no density could show, if that is far above one."""
        directions, signal = self._own
        shown = directions[:, CANCELLING * signal > 1]
        whitened = solve_triangular(self.covariance.root, self.mean, trans="T")
        chi2 = np.sum((whitened - shown @ (whitened @ shown)) ** 2)
        freedom = self.mean.size - shown.shape[1]
        # The factor leaves room for a covariance from few samples, and rounding limits the rest.
        allowed = 4 * chdtri(max(freedom, 1), 1e-4) + (100 * PRECISION * signal[0]) ** 2
        return float(np.sqrt(chi2 / freedom)) if freedom and chi2 > allowed else None
