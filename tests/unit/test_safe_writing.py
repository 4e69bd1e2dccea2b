"""Nothing of a user's is lost, on any file system."""

import errno
import fcntl
import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

RECONSTRUCT = "reconstruct data.npy --energy 0.4 --width 0.3 --e0 0.3 --period 24"
SIMULATE = "simulate --beta 1 --size 4x4 --steps 200 --bin 10 --replicas 1"


@pytest.fixture(autouse=True)
def data(o3val, samples):
    np.save("data.npy", samples)


def test_only_our_own_results_are_replaced(o3val, samples):
    with h5py.File("mine.h5", "w") as file:
        file["rho"], file.attrs["format_version"] = samples, 1
    np.savetxt("mine.csv", samples, delimiter=",")
    Path("broken.h5").write_bytes(Path("mine.h5").read_bytes()[:900])
    for name in "mine.h5", "mine.csv", "broken.h5":
        before = Path(name).read_bytes()
        assert o3val(RECONSTRUCT, "--out", name).refused("--force") and Path(name).read_bytes() == before
        assert o3val(RECONSTRUCT, "--out", name, "--force").code == o3val(RECONSTRUCT, "--out", name).code == 0


def test_an_ensemble_that_another_process_has_open_is_kept(o3val):
    o3val(SIMULATE, "--out", "run.h5")
    hold = "import h5py, sys; file = h5py.File('run.h5', 'r+'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert o3val(RECONSTRUCT, "--out", "run.h5").refused("overwritten")


def test_export_keeps_a_resumable_run(o3val):
    Path("plan.toml").write_text('[a]\nbeta = 1\nsize = "4x4"\nsteps = 20')
    assert o3val("campaign plan.toml --out long").code == 0
    assert o3val("campaign plan.toml --export long").refused("resumable run", "--force")
    assert o3val("campaign plan.toml --export small").code == o3val("campaign plan.toml --export small").code == 0


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, 524])
def test_a_file_system_without_locks_serves(code, o3val, monkeypatch):
    def no_locks(*_):
        raise OSError(code, "no locks")

    def opened(name, *arguments, real=h5py.File, **options):  # HDF5 locks whatever it opens by name
        return no_locks() if isinstance(name, str | Path) else real(name, *arguments, **options)

    monkeypatch.setattr(fcntl, "flock", no_locks)
    monkeypatch.setattr(h5py, "File", opened)
    assert "no locks" in o3val(SIMULATE, "--out", "run.h5").err
    assert o3val(SIMULATE, "--steps", 400, "--out", "run.h5", "--json").rows[0]["bins"] == 40
    assert len(o3val("inspect run.h5 --json").rows) == 3 and not list(Path().glob(".*"))


def test_a_replaced_file_keeps_its_permissions_and_its_folder_is_synced(o3val, monkeypatch):
    o3val(RECONSTRUCT, "--out", "r.json")
    Path("r.json").chmod(0o640)
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(stat.S_ISDIR(os.fstat(descriptor).st_mode)))
    assert o3val(RECONSTRUCT, "--out", "r.json").code == 0
    assert stat.S_IMODE(Path("r.json").stat().st_mode) == 0o640 and synced == [False, True]


def test_the_first_line_says_what_was_read_and_is_stored(o3val):
    line = o3val(RECONSTRUCT.replace(" --period 24", ""), "--tmax", 9, "--out", "r.json").err.splitlines()[0]
    assert line == "120 raw samples of t = 0 to 23; source at t = 0; period 24; exp basis on τ = 1-9."
    assert json.loads(Path("r.json").read_text())["settings"]["reading"] == line


def test_json_grows_like_the_number_of_results(o3val):
    outcome = o3val(RECONSTRUCT, "--energy", "0.4:1:0.001", "--out", "r.json")
    stored = json.loads(Path("r.json").read_text())
    assert ".h5" in outcome.err and "covariance" not in stored and np.shape(stored["bootstrap"]) == (800, 601)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"{RECONSTRUCT} --out", "two.csv"),
        (f"{RECONSTRUCT} --out", "notes.json"),
        (f"{RECONSTRUCT} --plot", "photo.png"),
        ("inspect data.npy --plot", "paper.pdf"),
        ("inspect data.npy --plot", "logo.svg"),
        ("score tsvd --tasks few-samples --draws 2 --workers 1 --html", "index.html"),
    ],
)
def test_no_command_replaces_a_file_that_it_does_not_recognise(line, name, o3val):
    Path(name).write_text("t,a,a_error,b,b_error,format_version\n0,1,2,3,4,1\n")
    assert o3val(line, name).refused("--force") and Path(name).read_text().startswith("t,a")
    assert o3val(line, name, "--force").code == o3val(line, name).code == 0


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("validate --out", "results.json"),
        ("validate --method hlt --out", "report.html"),
        ("validate --out", "figure09_density.pdf"),
        ("tables rho4 --out", "rho4.csv"),
        ("tables rho4 --out", "manifest.json"),
        ("campaign --only A1 --export", "manifest.json"),
        ("score --tasks o3 --export", "tasks.json"),
        ("score --tasks o3 --export", "o3/00.json"),
    ],
)
def test_nor_one_in_a_folder_that_it_fills(line, name, o3val):
    Path("mine/o3").mkdir(parents=True)
    Path("mine", name).write_text("{}")
    assert o3val(line, "mine").refused("--force") and Path("mine", name).read_text() == "{}"
