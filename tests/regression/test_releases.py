"""The files of every release still open, and a program that follows the manual of 0.6.0 still runs.

The releases are 0.1.0 (commit 773034f), 0.2.0 (b77fa39), 0.3.0 (84996e5), 0.4.0 (ef95bf7), 0.5.0 (de2732e) and
0.6.0 (e0b4163).
"""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import o3val as library
from o3val.lattice import chain

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
HERE = Path(__file__).parent
RELEASES = sorted(path.name for path in HERE.glob("v0.*"))


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def test_the_program_finds_its_fields(program):
    """Its numbers are among the pinned ones."""
    old = read_json(HERE / "v0.6/output.json")
    lost = {name: set(fields) - set(program["fields"][name]) for name, fields in old["fields"].items()}
    assert not any(lost.values()) and set(old["numbers"]) == set(program["numbers"])


def fields_of_a_result(path):
    if path.suffix == ".csv":
        return set(next(csv.reader(path.read_text("utf-8").splitlines())))
    if path.suffix == ".h5":
        with h5py.File(path) as file:
            return {*file, *file.attrs}
    content = read_json(path)
    return {*content, *content["settings"], *(name for row in content["rows"] for name in row)}


@pytest.mark.parametrize("name", ["result.h5", "result.json", "result.csv"])
def test_its_results_have_all_the_fields_that_they_had(name, program):
    assert fields_of_a_result(HERE / "v0.6" / name) <= fields_of_a_result(program["folder"] / name)


@pytest.mark.parametrize("name", ["result.h5", "result.json", "result.csv"])
@pytest.mark.parametrize("release", [each for each in RELEASES if each < "v0.6"])
def test_old_results_open_and_give_way_only_to_force(release, name, o3val, program):
    """They have no digest, which would show that they were not edited."""
    shutil.copy(HERE / release / name, name)
    assert {"energy", "width", "rho"} <= fields_of_a_result(Path(name))
    line = "reconstruct --energy 0.5 --width 0.3 --out", name, program["folder"] / "samples.txt"
    assert o3val(*line).refused("--force") and o3val(*line, "--force").code == 0


@pytest.mark.parametrize("name", ["result.h5", "result.json", "result.csv"])
def test_results_with_a_digest_are_known_as_our_own(name, o3val, program):
    shutil.copy(HERE / "v0.6" / name, name)
    assert o3val("reconstruct --energy 0.5 --width 0.3 --out", name, program["folder"] / "samples.txt").code == 0


@pytest.mark.parametrize("release", RELEASES)
def test_an_old_run_keeps_its_bins_and_goes_on_from_its_spins(release, tmp_path):
    copy = shutil.copy(HERE / release / "checkpoint.h5", tmp_path)
    old = library.read_ensemble(copy, states=True)
    assert library.read_correlator(copy).deviations.shape[0] == len(old.correlator)
    resumed = library.simulate(steps=2 * old.parameters.steps, out=copy)
    for replica, state in old.states.items():
        _, rows, _ = chain.advance(resumed.parameters, replica, state, old.parameters.steps)
        expected = np.vstack([old.correlator[old.replica == replica], rows[:, : old.correlator.shape[1]]])
        assert np.array_equal(resumed.correlator[resumed.replica == replica], expected)
    assert resumed.complete and len(old.states) == 2


def test_the_tasks_of_0_1_get_the_score_that_they_had(o3val):
    [row], [old] = o3val("score --json", HERE / "v0.1/tasks").rows, read_json(HERE / "v0.1/scores.json")
    numbers = {name: value for name, value in old.items() if isinstance(value, float)}
    assert set(old) <= set(row) and {name: row[name] for name in numbers} == pytest.approx(numbers, rel=1e-4)


@pytest.mark.parametrize("release", ["v0.3", "v0.5", "v0.6"])
def test_exported_tasks_can_be_answered_and_scored(release, o3val):
    shutil.copytree(HERE / release / "tasks", "tasks")
    for number in "00", "01":
        Path(f"tasks/few-samples/{number}.result.txt").write_text("0.3 1\n" * 5)
    assert o3val("score tasks --json").rows[0]["coverage"] == 1


@pytest.mark.parametrize("release", ["v0.4", "v0.5"])
def test_an_export_of_validate_is_judged_on_its_own_problems(release, tmp_path, one_study):
    """Each archive has the listing, one problem, and the answers of examples/ridge.c, which passed."""
    shutil.unpack_archive(HERE / release / "export.zip", tmp_path)
    listing = read_json(tmp_path / "tasks.json")
    (tmp_path / "tasks.json").write_text(json.dumps(listing | {"checksums": {}}))  # so that the problem is made again
    verdict = library.validate(str(tmp_path))
    assert verdict.passed and verdict.widths == [1, 2, 4, 8, 16], verdict
