"""The correlators that positive densities can give, and whether the data are among them."""

from dataclasses import replace
from functools import partial

import numpy as np

from o3val.data.components import energy_grid
from o3val.data.correlator import MOST_VALUES
from o3val.data.prepared import Prepared
from o3val.errors import InputError, option, quietly
from o3val.types import Array, record

NODES, MOST_NODES = 2000, 100_000
UNSEEN_SAG = 0.2  # in errors; beyond it, the data could tell a state between two nodes from a mix of both
COARSE = 40  # a fit starts on every 40th node, and takes in others where they matter
FARTHEST = 45.0  # above E₀. There the first slice outweighs the next by more than double precision can hold.
REFUSED = 1e-3  # the chance of so large a χ², below which no positive density counts as fitting
CONTACT = 8  # the slices on which an improved action may break positivity


def least_squares(matrix: Array, values: Array) -> Array:
    """Return non-negative weights of the rows of `matrix`."""
    from scipy.optimize import nnls  # slow to load, and HLT does without

    norms = np.linalg.norm(matrix, axis=1) + 1e-300
    return nnls((matrix / norms[:, None]).T, values, maxiter=100 * len(matrix))[0] / norms


def local_maxima(values: Array) -> Array:
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    return np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))


@record
class Cone:
    """Single states on a fine grid, for one sign of the partner. Any density is a positive sum of such states."""

    prepared: Prepared
    signs: Array
    """of each branch, with the one that is asked for first"""
    omega: Array
    states: Array
    """their components, as (branches · ω) x components. Each is about as large as the data allow."""
    log_weight: Array
    """of each state, as branches x ω"""
    fitted: Array
    """the states of the best fit"""
    chi2: float

    @classmethod
    def of(cls, prepared: Prepared, partner_sign: int, omega: Array) -> "Cone":
        basis, components = prepared.basis, prepared.components
        signs = np.array([1, partner_sign][: len(basis.branches)][:: -1 if basis.partner else 1])
        states, log_weight = [], []
        for branch, [(_, rate), *_] in enumerate(basis.branches):
            # Without the leading exponential, which underflows.
            [shapes] = basis(omega, growth=rate.min(), only=branch)
            relative = shapes / components.size
            largest = np.abs(relative).max(axis=1) + 1e-300
            norms = largest * np.linalg.norm(relative / largest[:, None], axis=1) + 1e-300
            states.append(signs[branch] * shapes / norms[:, None] @ components.projection)
            log_weight.append(rate.min() * omega - np.log(norms))
        cone = cls(prepared, signs, omega, np.vstack(states), np.array(log_weight), np.array([], int), np.inf)
        return cone._with_fit()

    @property
    def coarse(self) -> Array:
        nodes = np.append(np.arange(0, self.omega.size - 1, COARSE * self.omega.size // NODES), self.omega.size - 1)
        return np.union1d(np.add.outer(self.omega.size * np.arange(self.signs.size), nodes), self.fitted)

    @property
    def sag(self) -> float:
        """The most by which a state lies off the chord between two nodes. It falls with the square of their number."""
        bends = np.diff(self.states.reshape(self.signs.size, self.omega.size, -1), 2, axis=1)
        return np.linalg.norm(bends, axis=2).max() / 8

    def _with_fit(self) -> "Cone":
        chosen = self.coarse
        values = self.prepared.components.values
        chi2 = np.inf
        for _ in range(30):
            weights = least_squares(self.states[chosen], values)
            residual = values - weights @ self.states[chosen]
            fitted = chosen[weights > 0]
            previous = chi2
            chi2 = float(residual @ residual)
            if previous - chi2 < 0.01:
                break
            chosen = np.union1d(chosen, local_maxima(self.states @ residual))
        return replace(self, fitted=fitted, chi2=chi2)


def _without_cancelling(prepared: Prepared, partner_sign: int) -> Prepared:
    """Leave out first slices on which the branches have opposite signs: heavy states could give any value there."""
    if len(prepared.basis.branches) < 2:
        return prepared
    (sign, rate), (other_sign, other_rate) = (branch[0] for branch in prepared.basis.branches)
    keep = np.logical_or.accumulate(
        (rate != other_rate) | (sign * other_sign * partner_sign > 0) | (rate[0] != other_rate[0])
    )
    if keep.sum() < 2:
        raise InputError(
            f"the two branches can cancel on all of these time slices. Use even and odd ones ({option('slices')})."
        )
    return prepared.select(keep)


def _cones(prepared: Prepared, signs: list[int], omega: Array) -> list[Cone]:
    return sorted((Cone.of(_without_cancelling(prepared, sign), sign, omega) for sign in signs), key=lambda c: c.chi2)


def _fits(cone: Cone) -> bool:
    components = cone.prepared.components
    return cone.chi2 < components.largest_chi2(1 - REFUSED) and not components.excess_scatter()


def _likely_causes(prepared: Prepared, signs: list[int], omega: Array) -> str:
    if np.all(prepared.mean[:4] < 0):
        return (
            "The correlator is negative: if that is an overall minus sign, remove it; or use "
            f"{option('method', 'hlt')}."
        )
    if misfit := prepared.misfit_cause():
        return misfit
    off_diagonal = f"If it is off-diagonal, or its density changes sign, use {option('method', 'hlt')}."
    times = prepared.data.times
    for first in times[1 : min(CONTACT, times.size // 3)]:
        with quietly():
            if _fits(_cones(prepared.select(times >= first), signs, omega)[0]):
                return (
                    f"{off_diagonal} If only contact terms spoil the first slices, one fits with "
                    f"{option('tmin', first)}."
                )
    return (
        f"{off_diagonal} Otherwise check {option('e0')}, {option('period')}, {option('source')}, {option('basis')} "
        f"and {option('samples')}."
    )


def fitting_cones(
    prepared: Prepared, partner_sign: int | str | None, *, top: float = 0.0, nodes: int = NODES
) -> list[Cone]:
    """Return a cone for each sign of the partner that the data allow, the best first. Refuse if there is none."""
    two = len(prepared.basis.branches) == 2
    if partner_sign is not None:
        if not two:
            raise InputError(f"{option('partner-sign')} needs {option('basis', 'baryon')} or staggered.")
        signs = [1 if partner_sign in ("+", 1) else -1]
    else:
        signs = [1, -1] if two else [1]
    grid = partial(energy_grid, prepared.basis, prepared.threshold, length=max(FARTHEST, top - prepared.threshold))
    omega = grid(nodes)
    cones = _cones(prepared, signs, omega)
    needed = int(min(nodes * (cones[0].sag / UNSEEN_SAG) ** 0.5, MOST_NODES, MOST_VALUES / prepared.mean.size))
    if needed > nodes:
        omega = grid(needed)
        cones = _cones(prepared, signs, omega)
    fitting = list(filter(_fits, cones))
    if not fitting:
        raise InputError(
            f"no positive density fits these data: χ² is {cones[0].chi2:.3g} at best, for "
            f"{cones[0].prepared.components.count} components. {_likely_causes(prepared, signs, omega)}"
        )
    return fitting
