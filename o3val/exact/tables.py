"""The stored G⁽ⁿ⁾ and ρ⁽ⁿ⁾ tables: making them, and interpolating in them."""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, chebpts1

from o3val import reference
from o3val.formats.stored.atomic import write_atomically
from o3val.types import Array, Progress

TOP = 1000.0  # the tables end at this E/m
NODES = {4: 48, 6: 28, 8: 12}
ORDER = {4: 64, 6: 20}
SOBOL_POINTS = 128
TABLES = {"form-factors": "form_factors.json"} | {f"rho{n}": f"rho{n}.csv" for n in NODES}


def _threshold_power(n: int) -> int:
    """Return the power with which ρ⁽ⁿ⁾ starts: it goes like v^(n² - 3), where E = n cosh v."""
    return n * n - 3


def compute_row(n: int, energy: float) -> tuple[float, float]:
    """Return ρ⁽ⁿ⁾(E) and its error: for n = 4 and 6 the change from a coarser rule, for n = 8 statistical."""
    from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo

    if n == 8:
        return by_quasi_monte_carlo(n, energy, points=SOBOL_POINTS, seed=round(1000 * energy))
    value = by_quadrature(n, energy, ORDER[n])
    return value, abs(value - by_quadrature(n, energy, 3 * ORDER[n] // 4))


def write_table(name: str, directory: Path, progress: Progress | None = None, *, force: bool = False) -> Path:
    """Compute one of `TABLES` into `directory`, and enter it in the manifest there."""
    from o3val.exact.form_factors import derive_polynomial

    path = directory / TABLES[name]
    if name == "form-factors":
        origin = "form-factor recursion in exact rationals"
        text = json.dumps({n: [[*k, c] for k, c in derive_polynomial(n).items()] for n in (2, 4, 6)})
    else:
        n = int(name.removeprefix("rho"))
        text = "energy,rho,error"
        origin = f"Gauss-Jacobi quadrature of order {ORDER[n]}" if n in ORDER else f"8 Sobol sets of {SOBOL_POINTS}"
        low = 0.2 if n == 8 else 0  # the recursion loses its digits when all rapidities nearly coincide
        nodes = low + (np.arccosh(TOP / n) - low) * (1 + chebpts1(NODES[n])) / 2
        for done, energy in enumerate((n * np.cosh(nodes)).tolist(), 1):
            value, error = compute_row(n, energy)
            text += f"\n{energy!r},{value:.14e},{error:.1e}"
            if progress:
                progress(done, len(nodes))
    write_atomically(path, text + "\n", force=force or reference.is_registered(path))
    reference.register(path, origin=origin, command=f"o3val tables {name}", force=force)
    return path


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
