"""Nothing of a user's is lost, on any file system."""

import errno
import fcntl
import json
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import InputError, read_ensemble, simulate
from o3val.formats.stored import atomic
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import stamp
from o3val.runs import replicas
from tests.support.checkout import ROOT
from tests.support.lattices import on_the_sphere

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
    read = "120 raw samples of t = 0 to 23 (unless --first-time says otherwise)"
    assert line == f"{read}; source at t = 0; period 24; exp basis on τ = 1-9."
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


@pytest.mark.parametrize(
    ("line", "name"), [("validate", "figure09_density.pdf"), ("validate --method hlt", "method_box.pdf")]
)
def test_a_report_beside_it_does_not_make_a_figure_ours(line, name, o3val):
    write_atomically(Path("results.json"), json.dumps({"stamp": stamp("file of the verdicts of validate")}))
    Path(name).write_text("my own figure")
    assert o3val(line, "--out", ".").refused(name, "--force") and Path(name).read_text() == "my own figure"


def test_a_second_export_replaces_its_own_files_but_none_that_was_edited(o3val):
    line = "score --tasks close-poles --draws 2 --export tasks"
    assert o3val(line).code == o3val(line, "--seed", 1).code == 0
    edited = Path("tasks/close-poles/01.samples.txt")
    edited.write_text("# mine\n" + edited.read_text())
    assert o3val(line).refused("01.samples.txt", "--force") and edited.read_text().startswith("# mine")
    assert o3val(line, "--force").code == 0


def test_every_write_is_judged_whatever_the_caller_forgot():
    Path("mine.json").write_text("[1, 2]")
    with pytest.raises(InputError, match="overwritten"):
        write_atomically(Path("mine.json"), '{"task_version": 1}')


def test_the_list_of_claims_replaces_no_other_file():
    Path("notes.json").write_text("[1, 2]")
    run = subprocess.run(
        [sys.executable, "-m", "pytest", __file__, "--co", "--claims", "notes.json"], capture_output=True
    )
    assert b"overwritten" in run.stderr and Path("notes.json").read_text() == "[1, 2]"


def test_an_exported_ensemble_gives_way_only_to_its_continuation(o3val):
    def export(folder, **changes):
        plan = {"beta": 1, "steps": 40, "bin": 10, "replicas": 1} | changes
        Path("plan.toml").write_text('[a]\nsize = "4x4"\n' + "\n".join(f"{k} = {v}" for k, v in plan.items()))
        return o3val("campaign plan.toml --export small --out", folder)

    assert export("first").code == export("first", steps=80).code == 0
    assert export("second", beta=1.1, steps=80).refused("beta = 1.0", "--force") and not Path("second").exists()
    assert export("second").refused("steps = 80")


@pytest.mark.parametrize("line", [f"{RECONSTRUCT} --out shut/r.json", "validate --out shut", "score --export shut"])
def test_a_folder_that_cannot_be_written_is_refused_before_the_work(line, o3val, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    Path("shut").mkdir()
    monkeypatch.setattr(tempfile, "TemporaryFile", denied)  # permissions do not bind the superuser
    outcome = o3val(line)
    assert outcome.refused("permissions") and "space" not in outcome.err and "samples of" not in outcome.err


def test_a_resumed_run_needs_only_its_file(o3val):
    assert o3val("simulate --out run.h5 --steps 400").refused("--beta")
    o3val(SIMULATE, "--out", "run.h5")
    assert o3val("simulate --out run.h5 --json").rows[0]["bins"] == 20
    assert o3val("simulate --out run.h5 --steps 400 --json").rows[0]["bins"] == 40


@pytest.mark.parametrize("written_by", ["today", "0.3.0"])
@pytest.mark.parametrize("added", ["fit", "fits/first", "rho@note"])
def test_a_result_to_which_data_were_added_is_kept(written_by, added, o3val):
    if written_by == "today":
        o3val(RECONSTRUCT, "--out", "result.h5")
    else:
        shutil.copy(ROOT / "tests/regression/v0.3/result.h5", "result.h5")
    with h5py.File("result.h5", "a") as file:
        member, _, attribute = added.partition("@")
        place, name = (file[member].attrs, attribute) if attribute else (file, member)
        place[name] = [1, 2]
    before = Path("result.h5").read_bytes()
    assert o3val(RECONSTRUCT, "--out", "result.h5").refused("--force")
    assert Path("result.h5").read_bytes() == before
    assert (
        o3val(RECONSTRUCT, "--out", "result.h5", "--force").code == o3val(RECONSTRUCT, "--out", "result.h5").code == 0
    )


def test_so_is_one_with_a_new_attribute_and_a_run_with_new_data(o3val):
    o3val(RECONSTRUCT, "--out", "result.h5")
    o3val(SIMULATE, "--out", "run.h5")
    with h5py.File("result.h5", "a") as result, h5py.File("run.h5", "a") as run:
        result.attrs["note"], run["mine"] = "for the paper", [1, 2]
    assert o3val(RECONSTRUCT, "--out", "result.h5").refused("edited", "--force")
    assert o3val("simulate --out run.h5 --steps 400").refused("'mine' was added")


def test_another_commands_report_is_kept(o3val):
    np.save("spins.npy", on_the_sphere(np.random.default_rng(0), (10, 4, 4)))
    spins, score = "check-spins spins.npy --beta 0 --out", "score tsvd --tasks close-poles --draws 2 --workers 0 --html"
    assert o3val(spins, "report").code == o3val(spins, "report").code == 1  # undecided
    assert o3val("validate --out report").refused("page of check-spins", "--force")
    assert o3val(score, "report/report.html").refused("page of check-spins", "--force")
    Path("report/report.html").unlink()
    assert o3val("validate --method hlt --out report").refused("verdicts of check-spins")
    shutil.copy(ROOT / "tests/regression/v0.1/results.json", "report")
    assert o3val(spins, "report").refused("--force")


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("r.csv", (b"energy,", b"note,energy,")),
        ("r.json", (b'"rows"', b'"note": 1, "rows"')),
        ("r.json", (b"0.4", b"0.5")),
    ],
)
def test_an_edited_result_is_kept(name, edit, o3val):
    o3val(RECONSTRUCT, "--out", name)
    Path(name).write_bytes(edited := Path(name).read_bytes().replace(*edit))
    assert o3val(RECONSTRUCT, "--out", name).refused("edited", "--force") and Path(name).read_bytes() == edited


def test_a_result_that_was_only_opened_for_writing_is_replaced(o3val):
    o3val(RECONSTRUCT, "--out", "r.h5")
    h5py.File("r.h5", "a").close()
    assert o3val(RECONSTRUCT, "--out", "r.h5").code == 0


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_a_run_whose_file_another_has_written_stops_and_loses_neither(monkeypatch):
    """As on a file system whose locks hold on one node only."""
    options = {"beta": 1, "size": (32, 32), "bin": 10, "replicas": 1, "thermalize": 0}
    simulate(**options, steps=100, out="theirs.h5")

    def intrude(*_):
        if Path("run.h5").exists():
            shutil.copy("theirs.h5", "run.h5")

    monkeypatch.setattr(replicas, "CHECKPOINT_SECONDS", 0)
    with pytest.raises(InputError, match="something else has written"):
        simulate(**options, steps=1_000_000, out="run.h5", progress=intrude)
    [ours] = Path().glob("run-*.h5")
    assert Path("run.h5").read_bytes() == Path("theirs.h5").read_bytes() and len(read_ensemble(ours).replica) > 10


def test_on_windows_a_write_waits_for_a_reader(monkeypatch):
    refusals = [PermissionError(), PermissionError()]

    def busy(scratch, path, real=Path.replace):
        if refusals:
            raise refusals.pop()
        return real(scratch, path)

    monkeypatch.setattr(atomic, "WINDOWS", True)
    monkeypatch.setattr(Path, "replace", busy)
    write_atomically(Path("new.txt"), "text")
    assert Path("new.txt").read_text() == "text"
