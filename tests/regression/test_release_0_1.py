"""A program written against version 0.1.0 (commit 773034f), and the files that this version wrote."""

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
from tests.compatibility import OLD, assert_keeps


@pytest.fixture(scope="module")
def new(tmp_path_factory):
    """The folder in which the program has run under today's version."""
    folder, env = tmp_path_factory.mktemp("new"), os.environ | {"PYTHONPATH": str(Path(library.__file__).parents[1])}
    (folder / "numbers.json").write_bytes(
        subprocess.check_output([sys.executable, OLD / "program.py"], cwd=folder, env=env)
    )
    return folder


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


@pytest.mark.parametrize("name", ["result.h5", "result.json", "result.csv"])
def test_old_results_are_known_as_our_own(name, o3val, new):
    shutil.copy(OLD / name, name)
    assert o3val("reconstruct --first-time 1 --energy 0.5 --width 0.3 --out", name, new / "samples.txt").code == 0
