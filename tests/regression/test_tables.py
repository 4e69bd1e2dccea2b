"""reference_data/ against its manifest, and its tables against fresh calculations."""

import json

import numpy as np
import pytest

from o3val import exact, reference
from o3val.exact import tables
from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo


def test_manifest_describes_every_file():
    manifest = json.loads((reference.DIRECTORY / "manifest.json").read_text())
    files = [path for path in reference.DIRECTORY.iterdir() if path.name != "manifest.json"]
    assert {path.name: reference.checksum(path) for path in files} == {k: v["sha256"] for k, v in manifest.items()}
    assert all(entry["origin"] and entry["command"] for entry in manifest.values())
    assert sum(path.stat().st_size for path in files) < 15e6


def test_the_command_regenerates_the_polynomials_exactly(o3val, tmp_path):
    assert o3val("tables form-factors rho4 --out new").code == 0
    assert reference.checksum(tmp_path / "new/form_factors.json") == reference.checksum(
        reference.DIRECTORY / "form_factors.json"
    )
    energy, rho, _ = np.loadtxt("new/rho4.csv", delimiter=",", skiprows=1).T
    assert energy == pytest.approx(tables.read_table(4)[:, 0], rel=1e-14)
    # At its own energies: their last bit depends on the processor, and moves the first row by 1e-9.
    assert rho == pytest.approx(tables.interpolate(4, energy), rel=1e-9, abs=0)


@pytest.mark.parametrize(("n", "row"), [(6, 3), (6, 27), pytest.param(8, 6, marks=pytest.mark.long)])
def test_rows_are_reproduced(n, row):
    energy, rho, error = tables.read_table(n)[row]
    # Another SciPy may scramble the Sobol points differently.
    new_rho, new_error = tables.compute_row(n, energy)
    assert new_rho == pytest.approx(rho, abs=6 * error if n == 8 else 1e-8 * rho)
    assert new_error == pytest.approx(error, rel=1 if n == 8 else 0.1, abs=1e-12 * rho)  # which has two digits


@pytest.mark.parametrize(("n", "order", "count", "rel"), [(4, 48, 200, 1e-7), (6, 14, 15, 1e-4)])
def test_interpolant_meets_its_accuracy_between_the_nodes(n, order, count, rel):
    energies = n + np.geomspace(0.01, 1000 - n, count)
    assert exact.density(energies, n) == pytest.approx([by_quadrature(n, e, order) for e in energies], rel=rel, abs=0)


def test_eight_particles_are_good_to_two_percent_between_the_nodes():
    value, error = by_quasi_monte_carlo(8, 20, points=64, seed=1)
    assert abs(exact.density(20, 8) - value) < 3 * error < 0.05 * value
    energy, rho, error = tables.read_table(8).T
    assert np.all((error < 0.01 * rho)[energy > 15])
