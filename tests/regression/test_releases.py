"""Programs written against 0.1.0 (commit 773034f), 0.2.0 (b77fa39), 0.3.0 (84996e5) and 0.4.0 (ef95bf7), and
their files.
"""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import o3val as library
from tests.support.compatibility import OLD, assert_keeps

SECOND, THIRD, FOURTH = (OLD.with_name(f"v0.{minor}") for minor in (2, 3, 4))


def run_program(release, folder):
    env = os.environ | {"PYTHONPATH": str(Path(library.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, release / "program.py"], cwd=folder, env=env)
    (folder / "numbers.json").write_bytes(printed)
    return folder


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    """The folder in which the program of 0.1.0 has run under today's version."""
    return run_program(OLD, tmp_path_factory.mktemp("new"))


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=["0.2", "0.3", "0.4"])
def test_a_later_program_gets_its_numbers_and_fields(release, tmp_path):
    run_program(release, tmp_path)
    assert_keeps(*(json.loads((folder / "numbers.json").read_text()) for folder in (release, tmp_path)))
    old, today = (json.loads((folder / "result.json").read_text()) for folder in (release, tmp_path))
    assert set(old) <= set(today) and set(old["settings"]) <= set(today["settings"])


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH], ids=["0.2", "0.3", "0.4"])
def test_an_old_run_resumes_bit_for_bit(release, tmp_path):
    copy = shutil.copy(release / "checkpoint.h5", tmp_path)
    resumed = library.simulate(steps=80, out=copy)
    undisturbed = library.read_ensemble(release / "longer.h5")
    assert np.array_equal(resumed.correlator, undisturbed.correlator)
    assert np.array_equal(resumed.link_energy, undisturbed.link_energy)


@pytest.mark.parametrize("name", ["numbers.json", "result.json", "tasks/tasks.json", "tasks/few-samples/01.json"])
def test_the_program_gets_its_numbers_and_fields(name, new):
    assert_keeps(*(json.loads((folder / name).read_text()) for folder in (OLD, new)))


def test_csv_and_hdf5_results_keep_their_content(new):
    old_row, new_row = (next(csv.DictReader((folder / "result.csv").read_text().splitlines())) for folder in (OLD, new))
    assert set(old_row) <= set(new_row) and float(new_row["rho"]) == pytest.approx(float(old_row["rho"]))
    with h5py.File(OLD / "result.h5") as before, h5py.File(new / "result.h5") as after:
        assert_keeps(*({k: np.asarray(v).tolist() for k, v in {**f.attrs, **f}.items()} for f in (before, after)))


def test_old_tasks_still_score(o3val):
    [row], [old] = o3val("score --json", OLD / "tasks").rows, json.loads((OLD / "numbers.json").read_text())["files"]
    assert_keeps(old | {"method": row["method"]}, row)


@pytest.mark.parametrize("folder", [OLD, SECOND, THIRD, FOURTH], ids=["0.1", "0.2", "0.3", "0.4"])
@pytest.mark.parametrize("name", ["result.h5", "result.json", "result.csv"])
def test_old_results_are_known_as_our_own(name, folder, o3val, new):
    shutil.copy(folder / name, name)
    assert o3val("reconstruct --first-time 1 --energy 0.5 --width 0.3 --out", name, new / "samples.txt").code == 0


def test_tasks_that_0_3_exported_can_be_answered_and_scored(o3val):
    shutil.copytree(THIRD / "tasks", "tasks")
    for number in "00", "01":
        Path(f"tasks/few-samples/{number}.result.txt").write_text("0.3 1\n" * 5)
    assert o3val("score tasks --json").rows[0]["coverage"] == 1


def test_an_export_of_0_4_is_judged_by_its_own_problems_and_its_own_test(tmp_path, one_study):
    """The archive has the listing, the answers of examples/ridge.c, and one problem. 0.4.0 gave verdict.json."""
    shutil.unpack_archive(FOURTH / "export.zip", tmp_path)
    listing = json.loads((tmp_path / "tasks.json").read_text())
    (tmp_path / "tasks.json").write_text(json.dumps(listing | {"checksums": {}}))  # so that the problem is made again
    verdict = library.validate(str(tmp_path))
    today = {
        "passed": verdict.passed,
        "widths": verdict.widths,
        "error_factor": verdict.error_factor.value,
        "checks": [check.row() for check in verdict.checks],
        "curves": {kind: [curve.rho.tolist(), curve.exact.tolist()] for kind, curve in verdict.curves.items()},
    }
    assert_keeps(json.loads((FOURTH / "verdict.json").read_text()), today)
    assert verdict.heading.endswith("in the earlier test of o3val 0.4.0.") and "Export again" in str(verdict)
