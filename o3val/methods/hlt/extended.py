"""The extended-precision solver on Arb, for noise-free data and λ → 0.

It finds the modes of `design.py`. It forms the matrix A in closed form, Eq. (B13), whitens it with the covariance,
and takes a pivoted Cholesky factorisation L D² Lᵀ, doubling the precision until Arb's error bounds certify it.
The eigenvectors of the whitened A are the modes, and its eigenvalues are 1/noise². L is well conditioned, so a Jacobi
SVD of L D in double precision finds even the faintest to full relative accuracy (Demmel et al., Linear Algebra
Appl. 299, 21).
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, arb_mat
from scipy.linalg.lapack import dgejsv

from o3val.balls import precision
from o3val.errors import InputError, option
from o3val.methods.hlt.design import Design
from o3val.quadrature import ORDER, TO_LEGENDRE, rule
from o3val.types import Array

FAINTEST = 1e-280  # modes with less signal to noise, squared, would overflow a double
MOST_SLICES = 400


_balls: Callable = np.frompyfunc(arb, 1, 1)
_exp = np.frompyfunc(arb.exp, 1, 1)


def _matrix(array: Array) -> arb_mat:
    return arb_mat(_balls(np.atleast_2d(array)).tolist())


def _array(matrix: arb_mat, dtype: type = float) -> Array:
    return np.array(matrix.tolist(), object).astype(dtype)


def _integrals(design: Design, rates: Array, *, power: int, alpha: float = 0.0) -> Array:
    """Return ∫ envelope^power e^((α - rate) ω) from E₀, for an array of whole rates."""
    distinct, where = np.unique(rates, return_inverse=True)
    values = [design.basis.exact_integral(arb(int(rate)) - alpha, arb(design.threshold), power) for rate in distinct]
    return np.array(values, object)[where.reshape(rates.shape)]


def _gram(design: Design) -> arb_mat:
    """Return A_ττ' = ∫ e^(αω) b_τ b_τ' from E₀, Eq. (B3), summed over the branches."""
    pairs = [(a, b) for terms in design.basis.branches for a in terms for b in terms]
    signs = np.array([np.outer(a.sign, b.sign) for a, b in pairs])
    rates = np.array([a.rate[:, None] + b.rate for a, b in pairs])
    terms = signs * _integrals(design, rates, power=2, alpha=design.alpha)
    return _matrix(terms.sum(axis=0))


def _overlaps(design: Design) -> tuple[arb_mat, Array]:
    """Return f_τ = ∫ e^(αω) δ b_τ and A[0], Eqs. (B2) and (B4), for the kernels' piecewise polynomial interpolants.

    Those are integrated exactly, by parts, so any callable serves: its rounding only makes it a
    slightly different kernel, whereas noise in f would be amplified by the inverse of A.
    """
    edges = design.edges(1e-13)
    omega, weight = rule(edges)
    kernels = design.weighted_kernels(omega)
    series = (kernels * design.basis.envelope(omega)).reshape(-1, edges.size - 1, ORDER) @ TO_LEGENDRE
    norm = kernels**2 @ weight + design.tails(edges[-1])[0]
    # The k-th derivative of the Legendre polynomial P_n at 1.
    slopes = [[math.comb(n, k) * math.perm(n + k, k) // 2**k for k in range(ORDER)] for n in range(ORDER)]
    at_right = arb_mat(slopes)
    at_left = arb_mat([[(-1) ** (n + k) * slopes[n][k] for k in range(ORDER)] for n in range(ORDER)])
    total = arb_mat(len(series), design.basis.times.size)
    for sign, times in design.basis.branches[0]:
        rate = _balls(times) - design.alpha / 2
        decay = sign * _exp(-np.outer(_balls(edges), rate))
        for panel in range(edges.size - 1):
            factor = 2 / (arb(edges[panel + 1]) - arb(edges[panel])) / rate
            powers = np.cumprod([1 / rate, *[factor] * (ORDER - 1)], axis=0)
            moments = at_left * _matrix(powers * decay[panel]) - at_right * _matrix(powers * decay[panel + 1])
            total += _matrix(series[:, panel]) * moments
    return total, norm


@lru_cache(maxsize=2)  # the samples of `refit` share them
def _closed_forms(design: Design, bits: int) -> tuple[arb_mat, arb_mat, Array]:
    with precision(bits):
        return _gram(design), *_overlaps(design)


def _pivoted_cholesky(matrix: Array) -> tuple[Array, list[int]] | None:
    """Return M with M Mᵀ = matrix, and its pivot rows; or None if the precision does not suffice."""
    n = len(matrix)
    factor = np.full((n, n), arb(0))
    diagonal = matrix.diagonal().copy()
    rest = list(range(n))
    pivots = list[int]()
    for j in range(n):
        pivot = max(rest, key=lambda i: diagonal.item(i).mid())
        if diagonal[pivot] < FAINTEST and j > 0:
            break
        if diagonal[pivot].rel_accuracy_bits() < 120 or not diagonal[pivot] > 0:
            return None
        factor[rest, j] = (matrix[rest, pivot] - factor[rest, :j] @ factor[pivot, :j]) / diagonal[pivot].sqrt()
        rest.remove(pivot)
        pivots.append(pivot)
        diagonal[rest] -= factor[rest, j] * factor[rest, j]
    return factor[:, : len(pivots)], pivots


class ExtendedModes:
    """`DoubleModes` in extended precision, for a square `root`. `bits` is the precision that proved enough."""

    name = "arb"

    def __init__(self, design: Design, root: Array) -> None:
        n = design.basis.times.size
        if n > MOST_SLICES:
            raise InputError(
                f"these data need extended precision, which takes {MOST_SLICES} slices. Use fewer ({option('tmax')} "
                f"or {option('slices')})."
            )
        self.design = design
        self.root = root
        self.bits = 256 + 8 * n
        while not self._factorise():
            self.bits *= 2
            if self.bits > 40_000:
                raise InputError("the problem is singular even in extended precision. Use fewer time slices.")

    def _factorise(self) -> bool:
        with precision(self.bits):
            gram, overlaps, norm = _closed_forms(self.design, self.bits)
            whiten = _matrix(self.root).solve(_matrix(np.eye(len(self.root))), algorithm="approx").mid()
            found = _pivoted_cholesky(_array(whiten.transpose() * gram * whiten, object))
            if found is None:
                return False
            factor, pivots = found
            values, _, V, work, _, info = dgejsv(factor.astype(float), joba=0, jobu=1, jobv=1, jobr=0, jobp=0)
            if info:
                raise ArithmeticError("the Jacobi SVD did not converge")
            self.noise = work[1] / work[0] / values
            inverse = _matrix(factor[pivots].T).solve(_matrix(V), algorithm="approx")
            self._matrix = (_matrix(_array(whiten, object)[:, pivots]) * inverse).mid()
            target = overlaps * self._matrix
            radii = np.reshape([float(entry.rad()) for entry in target.entries()], (norm.size, -1))
            self.target = _array(target)
            self.floor = np.maximum(norm - (self.target**2).sum(axis=1), 1e-15 * norm)
        return bool(np.all(radii <= 1e-20 * np.sqrt(norm)[:, None]))

    @cached_property
    def projected_root(self) -> Array:
        return self.project(self.root)

    def project(self, data: Array) -> Array:
        with precision(self.bits):
            return _array(_matrix(data) * self._matrix).reshape(*data.shape[:-1], -1)

    def functions(self, omega: Array) -> Array:
        with precision(self.bits):
            points = _balls(omega)
            basis = self.design.basis
            values = sum(sign * _exp(-np.outer(points, rate)) for sign, rate in basis.branches[0])
            return self.project(values * np.array([[basis.exact_envelope(point)] for point in points]))

    def areas(self) -> Array:
        with precision(self.bits):
            branches = self.design.basis.branches
            areas = [sum(sign * _integrals(self.design, rate, power=1) for sign, rate in terms) for terms in branches]
            return self.project(np.array(areas))

    def coefficients(self, h: Array) -> Array:
        with precision(self.bits):
            return _array(_matrix(h) * self._matrix.transpose())
