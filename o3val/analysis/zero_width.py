"""The limit ε → 0: one fit of ρ_ε = Σ w_k a_k ε^k to the kernels g, c1 and c2 (Sec. V B).

Widths are counted in units of E - 2, the distance to the threshold, and c2's is divided by √3 so
that all three kernels have w₂ = -1.

At the widths that data can resolve, the kernels reach down to the threshold, and the series leaves
a remainder of several percent that neither χ² nor a change of order reveals. So by default a smooth model
of ρ is first fitted to all energies at once. Its smearing is exact, and the series is fitted to what the
model leaves. docs/paper.md has the closure tests behind this.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from o3val.analysis.budget import Budget
from o3val.analysis.continuum import Continuum
from o3val.errors import InputError, check_type
from o3val.kernels import Targets, expansion_weight, one_sigma_range
from o3val.spectrum import Spectrum
from o3val.threads import single_threaded
from o3val.types import Array, Row, as_numbers, record

STRETCH = {"g": 1.0, "c1": 1.0, "c2": 3**0.5}
SMALLEST, STEP = 0.3, 0.1
RANGES = np.arange(5, 13) / 10
FEWEST_ENERGIES = 4
ORDERS = (4, 3, 2)  # the first gives the value
MODEL_TERMS = (5, 4)  # likewise


def reach(energy: Array, width: Array, kernel: Array) -> Array:
    """Return the width of the Gaussian that leaks as much to the threshold, in units of E - 2."""
    return width * np.array([one_sigma_range(each) for each in kernel]) / (energy - 2)


def zero_width_targets(energies: ArrayLike) -> Targets:
    """List the smeared densities that `zero_width_limit` needs.

    Parameters
    ----------
    energies : array_like
        Four or more, above the threshold at 2, in units of the scale.

    Returns
    -------
    Targets
        The kernels g, c1 and c2 at a range of widths, for `continuum_limit`.
    """
    energies = as_numbers(energies, "energies").ravel()
    if not energies.size or not np.all(energies > 2):
        raise InputError("the limit ε → 0 needs energies above the threshold at 2.")
    grid = [(e, x * (e - 2) * s, k) for e in energies for k, s in STRETCH.items() for x in np.arange(SMALLEST, 2, STEP)]
    energy, width, kernel = map(np.array, zip(*grid, strict=True))
    keep = reach(energy, width, kernel) < RANGES[-1] + 1e-6
    return Targets.broadcast(energy[keep], width[keep], kernel[keep])


def expansion_matrix(scaled_width: Array, kernel: Array, order: int) -> Array:
    """Return w_k ε^k, as points x k, without a₁, which none of these kernels has."""
    powers = [0, *range(2, order + 1)]
    weights = np.array([[expansion_weight(name, k) for k in powers] for name in kernel], float)
    return weights * scaled_width[:, None] ** powers


def _model_term(omega: Array, k: int) -> Array:
    """Return two-particle phase space times a Chebyshev polynomial in ω^(-1/4)."""
    return np.sqrt(1 - 4 / omega**2) * np.cos(k * np.arccos(2 * (2 / omega) ** 0.25 - 1))


@record
class Fit:
    """One fit at one energy, of the series through ε^`order`, to the widths up to `widest` times E - 2."""

    order: int
    widest: float
    value: float
    chi2_per_dof: float
    points: Array
    """indices into the targets"""
    curve: Array
    """the fit at those points"""
    weights: Array
    """ρ(E) as a combination of all targets"""

    def __repr__(self) -> str:
        return f"p = {self.order}, ε up to {self.widest:g} (E - 2): {self.value:.5g}, χ²/dof = {self.chi2_per_dof:.2g}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ZeroWidth(Budget):
    """The `Budget` of ρ(E), with the `smeared` densities that it comes from, and for each energy all its `fits`."""

    smeared: Continuum
    fits: list[list[Fit]]


def select(fits: list[Fit], order: int) -> Fit:
    """Pick the fit of this order over the widest range with χ²/dof < 1, or else that over the narrowest."""
    candidates = [fit for fit in fits if fit.order == order]
    return next((fit for fit in candidates[::-1] if fit.chi2_per_dof < 1), candidates[0])


class Extrapolation:
    """The fits to the continuum values of `zero_width_targets`, by the recipe that gave those.

    The paper's recipe (Sec. V A) has no model, and adds each point's own systematic error to the diagonal of the
    statistical covariance. Ours weights the fit with total errors alone, and sends every source of error through it.
    """

    def __init__(self, continuum: Continuum) -> None:
        t = continuum.targets
        self.continuum = continuum
        self._by_the_paper = continuum.recipe == "paper"
        self._model_terms = (0,) if self._by_the_paper else MODEL_TERMS
        self.energies, where = np.unique(t.energy, return_inverse=True)
        if self.energies.size < FEWEST_ENERGIES:
            raise InputError(
                f"the limit ε → 0 needs {FEWEST_ENERGIES} energies or more, spread from near the threshold."
            )
        errors = np.sqrt(np.diag(continuum.covariance) + np.diag(continuum.sys_covariance))
        self._points = continuum.budget()
        self._covariance = np.diag(errors**2)
        if self._by_the_paper:
            self._covariance = continuum.covariance + np.diag(self._points.lattice**2)
        # Each stretch of ln E counts alike in the model, however densely the energies lie.
        self._model_weight = np.sqrt(np.gradient(np.log(self.energies)))[where] / errors
        terms = [Spectrum(2.0, partial(_model_term, k=k)) for k in range(max(self._model_terms))]
        self._smeared = np.reshape([each.smeared(t.energy, t.width, t.kernel) for each in terms], (-1, where.size)).T

    def fits(self, energy: float, terms: int) -> list[Fit]:
        """Return the fits at one energy for every order and range, on top of a model with `terms` terms."""
        t = self.continuum.targets
        values = self.continuum.variants[0]
        smeared = self._smeared[:, :terms]
        to_model = np.linalg.pinv(self._model_weight[:, None] * smeared) * self._model_weight
        at_energy = np.array([_model_term(np.array(energy), k) for k in range(terms)])
        left = values - smeared @ (to_model @ values)
        here = np.flatnonzero(t.energy == energy)
        reaches = reach(t.energy[here], t.width[here], t.kernel[here])
        series = expansion_matrix(t.width[here] / (energy - 2), t.kernel[here], ORDERS[0])
        fits = []
        for widest in RANGES:
            inside = reaches < widest + 1e-6
            points = here[inside]
            variances, vectors = np.linalg.eigh(self._covariance[np.ix_(points, points)])
            whiten = (vectors / np.sqrt(np.maximum(variances, 1e-14 * variances[-1]))).T
            for order in ORDERS:
                solution = np.linalg.pinv(whiten @ series[inside, :order]) @ whiten
                residual = left[points] - series[inside, :order] @ (solution @ left[points])
                weights = (at_energy - solution[0] @ smeared[points]) @ to_model
                weights[points] += solution[0]
                chi2 = np.sum((whiten @ residual) ** 2) / (points.size - order)
                fits.append(Fit(order, widest, weights @ values, chi2, points, values[points] - residual, weights))
        return fits

    def _budget(self, weights: Array) -> Budget:
        budget = self.continuum.budget(weights)
        if not self._by_the_paper:
            return budget
        # Independent points give the error √(Σ w² s²). Its three sources share it as they share each s.
        each = self._points
        shares = weights**2 * each.lattice
        shares /= np.sqrt(shares @ each.lattice)[:, None] + 1e-300  # with one β and no volume, all three are zero
        return replace(budget, **{name: shares @ getattr(each, name) for name in ("continuum", "finite_L", "finite_T")})

    def limit(self) -> ZeroWidth:
        """Give the limit with its errors. Their part `zero_width` is the spread over the orders and the models."""
        by_energy = [[self.fits(energy, terms) for terms in self._model_terms] for energy in self.energies]
        selected = [[select(fits, order) for fits in by_model for order in ORDERS] for by_model in by_energy]
        quoted = [fits[0] for fits in selected]
        budget = self._budget(np.array([fit.weights for fit in quoted]))
        further: Row = {
            "zero_width": np.ptp([[fit.value for fit in fits] for fits in selected], axis=1),
            "energy": self.energies,
            "plateau": np.array([np.all(np.take(self._points.plateau, fit.points)) for fit in quoted]),  # type: ignore[arg-type]
        }
        return ZeroWidth(**vars(budget) | further, smeared=self.continuum, fits=[each[0] for each in by_energy])


@single_threaded()
def zero_width_limit(continuum: Continuum) -> ZeroWidth:
    """Extrapolate smeared densities to ε = 0 with the series of Eq. (21), by the recipe of their continuum limit.

    The default recipe fits the series to what a smooth model leaves, and the paper's to the densities themselves.
    The density must be smooth on the scale of E - 2. A narrow resonance gives errors that are too small.

    Parameters
    ----------
    continuum : Continuum
        The `continuum_limit` of `zero_width_targets`, with the threshold at 2.

    Returns
    -------
    Budget
        ρ(E) at the energies that were given to `zero_width_targets`, in rising order. Its `fits` list every
        fit at each energy, with its `order`, its `widest` ε over E - 2, its `value` and its `chi2_per_dof`.
    """
    check_type("the argument", continuum, Continuum, "a result of continuum_limit")
    needed = zero_width_targets(np.unique(continuum.targets.energy))
    if len(continuum.targets) < len(needed):
        raise InputError("the limit ε → 0 needs the continuum limit of zero_width_targets(energies).")
    if continuum.threshold != 2:
        raise InputError("the limit ε → 0 needs the threshold at 2. Take half of it as the lattices' scale.")
    return Extrapolation(continuum).limit()
