"""Computing the stored tables of G⁽ⁿ⁾ and ρ⁽ⁿ⁾, in which `exact.tables` interpolates."""

import json
from pathlib import Path

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from o3val.exact.form_factors import derive_polynomial
from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo
from o3val.exact.tables import TOP
from o3val.formats.stored import manifest
from o3val.formats.stored.atomic import write_atomically
from o3val.types import Progress

NODES = {4: 48, 6: 28, 8: 12}
ORDER = {4: 64, 6: 20}
SOBOL_POINTS = 128
TABLES = {"form-factors": "form_factors.json"} | {f"rho{n}": f"rho{n}.csv" for n in NODES}


def compute_row(n: int, energy: float) -> tuple[float, float]:
    """Return ρ⁽ⁿ⁾(E) and its error: for n = 4 and 6 the change from a coarser rule, for n = 8 statistical."""
    if n == 8:
        return by_quasi_monte_carlo(n, energy, points=SOBOL_POINTS, seed=round(1000 * energy))
    value = by_quadrature(n, energy, ORDER[n])
    return value, abs(value - by_quadrature(n, energy, 3 * ORDER[n] // 4))


def write_table(name: str, directory: Path, progress: Progress | None = None, *, force: bool = False) -> Path:
    """Compute one of `TABLES` into `directory`, and enter it in the manifest there."""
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
    write_atomically(path, text + "\n", force=force or manifest.is_registered(path))
    manifest.register(path, origin=origin, command=f"o3val tables {name}", force=force)
    return path
