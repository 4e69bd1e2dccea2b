"""The exact tables of reference_data/ against fresh calculations."""

import numpy as np
import pytest

from o3val import exact, reference
from o3val.exact import tables
from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo
from o3val.runs.tables import compute_row
from tests.support.moved import Shift


def compare(n, energies, new, errors, stored, sigmas=1):
    """The table against `new` values at any energies. Its stated accuracy stands as σ, unless it is statistical."""
    old = exact.density(energies, n)
    rows = zip([f"ρ{n}({energy:.6g})" for energy in energies], old, new, (new - old) / errors, strict=True)
    moved = [Shift(name, *map(float, numbers)) for name, *numbers in rows if not abs(numbers[-1]) <= sigmas]
    if moved:
        advice = (
            f"Table of ρ{n}: it differs from a fresh calculation. If that is the right one, run: o3val tables rho{n}"
        )
        stored.say(advice)
        stored.list_moved(moved)
        pytest.fail(advice, pytrace=False)


def test_the_command_regenerates_the_polynomials_and_the_table_of_four_particles(o3val, tmp_path, stored):
    assert o3val("tables form-factors rho4 --out new").code == 0
    energy, rho, _ = np.loadtxt("new/rho4.csv", delimiter=",", skiprows=1).T
    assert energy == pytest.approx(tables.read_table(4)[:, 0], rel=1e-14)
    # At its own energies: their last bit depends on the processor, and moves the first row by 1e-9.
    compare(4, energy, rho, 1e-9 * rho, stored)
    new, old = (folder / "form_factors.json" for folder in (tmp_path / "new", reference.DIRECTORY))
    assert new.read_text() == old.read_text(), "If the new polynomials are right, run: o3val tables form-factors"


@pytest.mark.parametrize(("n", "row"), [(6, 3), (6, 27), pytest.param(8, 6, marks=pytest.mark.long)])
def test_rows_are_reproduced(n, row, stored):
    """Another SciPy may scramble the Sobol points differently."""
    energy, rho, error = tables.read_table(n)[row]
    new_rho, new_error = compute_row(n, energy)
    compare(n, [energy], np.array([new_rho]), error if n == 8 else 1e-8 * rho, stored, sigmas=6 if n == 8 else 1)
    assert new_error == pytest.approx(error, rel=1 if n == 8 else 0.1, abs=1e-12 * rho)  # which has two digits


@pytest.mark.parametrize(("n", "order", "count", "rel"), [(4, 48, 200, 1e-7), (6, 14, 15, 1e-4)])
def test_interpolant_meets_its_accuracy_between_the_nodes(n, order, count, rel, stored):
    energies = n + np.geomspace(0.01, 1000 - n, count)
    new = np.array([by_quadrature(n, energy, order) for energy in energies])
    compare(n, energies, new, rel * new, stored)


def test_eight_particles_are_good_to_two_percent_between_the_nodes(stored):
    value, error = by_quasi_monte_carlo(8, 20, points=64, seed=1)
    compare(8, [20], np.array([value]), error, stored, sigmas=3)
    assert 3 * error < 0.05 * value
    energy, rho, error = tables.read_table(8).T
    assert np.all((error < 0.01 * rho)[energy > 15])
