"""The README's three uses, each on a copy with a fault. They must say what is wrong, and end with the status 1."""

import subprocess
import sys

import pytest

from tests.support import statements
from tests.support.checkout import copy_of_the_project, run_pytest

TABLE = "quantity stored new shift"


@pytest.fixture
def project(tmp_path):
    return copy_of_the_project(tmp_path)


def change(path, right, wrong):
    text = path.read_text("utf-8")
    assert right in text
    path.write_text(text.replace(right, wrong, 1), "utf-8")


def ending(run, status):
    """What a run has printed, with single spaces."""
    assert run.returncode == status, run.stdout + run.stderr
    return " ".join(run.stdout.split())


def test_two_workers_report_a_wrong_coupling_with_its_table(project):
    change(project / "o3val/lattice/single_cluster.py", "2 * beta", "2.001 * beta")
    printed = ending(run_pytest(project, "tests/regression", "-n2", "-k", "single"), 1)
    assert "Monte Carlo, single: the update has CHANGED" in printed
    assert TABLE in printed and "C(1) on E0, by a fresh run of single" in printed


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "right", "wrong", "test", "verdict"),
    [
        ("o3val/lattice/single_cluster.py", "2 * beta", "2.001 * beta", "single", "single: the update has CHANGED"),
        ("o3val/lattice/clusters.py", "2 * beta", "2.001 * beta", "multi", "multi: the update has CHANGED"),
        (
            "o3val/lattice/multi_estimator.py",
            "beta**2 /",
            "1.0002 * beta**2 /",
            "multi",
            "multi: the estimator has CHANGED",
        ),
        ("o3val/analysis/scale.py", "= 0.046615", "= 0.04665", "analysis", "results have MOVED"),
    ],
    ids=["single", "multi", "estimator", "pinned"],
)
def test_a_small_change_fails_until_it_is_accepted(file, right, wrong, test, verdict, project):
    change(project / file, right, wrong)
    printed = ending(run_pytest(project, "tests/regression"), 1)
    assert verdict in printed and TABLE in printed and "make accept" in printed
    assert "That is now stored" in ending(run_pytest(project, "tests/regression", "-k", test, "--accept"), 0)
    assert verdict not in ending(run_pytest(project, "tests/regression", "-k", test), 0)


@pytest.mark.long
def test_other_physics_and_a_changed_table_cannot_be_accepted(project):
    change(project / "o3val/lattice/single_cluster.py", "2 * beta", "2.1 * beta")
    table = project / "reference_data/rho4.csv"
    row = table.read_text().splitlines()[20]
    energy, rho, error = row.split(",")
    change(table, row, f"{energy},{1.001 * float(rho)},{error}")
    printed = ending(run_pytest(project, "tests/regression", "--accept"), 1)
    assert "single: that is other physics, and cannot be accepted" in printed
    assert "Table of ρ4: it differs from a fresh calculation" in printed and TABLE in printed


@pytest.mark.long
def test_a_failed_statement_has_its_line(project):
    change(project / "o3val/lattice/clusters.py", "2 * beta", "2.001 * beta")
    assert f"FAIL {statements.UPDATES.args[0]}" in ending(run_pytest(project, "tests/physics"), 1)


@pytest.mark.long
def test_the_gate_fails_an_update_that_draws_its_bonds_twice(project):
    for line in "init", "add o3val", "-c user.name=test -c user.email=test@example.org commit -m test":
        subprocess.run(["git", *line.split()], cwd=project, check=True, capture_output=True)
    bonds = "        draw_bonds(spins[a], beta, draw(key, 1 + a), bonds)\n"
    change(project / "o3val/lattice/clusters.py", bonds, 2 * bonds)
    run = subprocess.run([sys.executable, "-m", "benchmarks.gate", "HEAD"], cwd=project, capture_output=True, text=True)
    assert "SLOWER" in ending(run, 1)
