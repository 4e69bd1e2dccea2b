"""Interpolating in the stored tables of ρ⁽ⁿ⁾."""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev

from o3val import reference
from o3val.types import Array

TOP = 1000.0  # the tables end at this E/m


def _threshold_power(n: int) -> int:
    """Return the power with which ρ⁽ⁿ⁾ starts: it goes like v^(n² - 3), where E = n cosh v."""
    return n * n - 3


def read_table(n: int) -> Array:
    """Return rows of E, ρ⁽ⁿ⁾(E) and its error."""
    return np.loadtxt(reference.DIRECTORY / f"rho{n}.csv", delimiter=",", skiprows=1)


def _rapidity(n: int, energy: Array) -> Array:
    return 2 * np.arcsinh(np.sqrt((energy - n) / (2 * n)))  # arccosh(E/n), accurate at the threshold


@cache
def _series(n: int) -> Chebyshev:
    energy, rho, _ = read_table(n).T
    v = _rapidity(n, energy)
    return Chebyshev.fit(v, np.log(rho) - _threshold_power(n) * np.log(v), len(v) - 1, [0, np.arccosh(TOP / n)])


def interpolate(n: int, energy: Array) -> Array:
    """Return ρ⁽ⁿ⁾ for a flat array of E ≤ TOP: the threshold power times a Chebyshev series in the exponent."""
    out = np.zeros(energy.size)
    above = np.flatnonzero(energy > n)
    for part in np.array_split(above, 1 + above.size // 16384):  # blocks that stay in the cache
        v = _rapidity(n, energy[part])
        out[part] = np.exp(_series(n)(v) + _threshold_power(n) * np.log(v))
    return out
