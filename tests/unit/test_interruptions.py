"""Real processes, stopped in mid-run. The data must equal an undisturbed run's, bit for bit."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from o3val import InputError, read_ensemble, simulate
from o3val.cli import cluster as remote

ENDLESS = "simulate --beta 1.4 --size 96x96 --steps 1000000 --replicas 2"  # so no machine ends it before it is stopped
EAGER = "from o3val import cli; from o3val.runs import replicas; replicas.CHECKPOINT_SECONDS = 0.2; cli.main()"
COMMAND = [sys.executable, "-c", EAGER, *ENDLESS.split()]


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def bins(path):
    """Of each replica."""
    return np.bincount(read_ensemble(path).replica, minlength=2) if path.exists() else np.zeros(2)


def assert_as_if_undisturbed(path):
    stopped = read_ensemble(path)
    undisturbed = simulate(beta=1.4, size=(96, 96), steps=stopped.parameters.bin * int(bins(path).max()), replicas=2)
    for replica, count in enumerate(bins(path)):
        found, expected = (each.correlator[each.replica == replica] for each in (stopped, undisturbed))
        assert count and np.array_equal(found, expected[:count])


def test_ctrl_c_sigterm_and_kill_lose_nothing(tmp_path):
    path = tmp_path / "run.h5"
    for stop in signal.SIGINT, signal.SIGKILL, signal.SIGTERM:
        before = bins(path)
        with subprocess.Popen(
            [*COMMAND, "--workers", "1", "--out", path],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        ) as process:
            try:
                wait_for(lambda before=before: (bins(path) > before).all())
            finally:
                process.send_signal(stop)
            message = process.stderr.read()
        assert process.returncode != 0 and "Traceback" not in message
        assert stop == signal.SIGKILL or "resumes" in message
    assert_as_if_undisturbed(path)


@pytest.mark.long
def test_dask_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    path, local = tmp_path / "run.h5", {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        subprocess.Popen([*COMMAND, "--scheduler", cluster.scheduler_address, "--out", path]) as process,
    ):
        try:
            workers, busy = client.run(os.getpid), []
            wait_for(lambda: bins(path).all())
            wait_for(lambda: busy.extend(address for address, tasks in client.processing().items() if tasks) or busy)
            os.kill(workers[busy[0]], signal.SIGKILL)
            for _ in range(2):  # the first checkpoint may hold nothing but work from before
                wait_for(lambda before=bins(path): (bins(path) > before).all())  # noqa: B008
            assert process.poll() is None
        finally:
            process.terminate()
    assert_as_if_undisturbed(path)


@pytest.mark.parametrize(
    ("where", "version", "words"),
    [("scheduler", None, "scheduler has no o3val"), ("workers", "0.0.1", "has o3val 0.0.1")],
)
def test_a_cluster_without_this_o3val_is_refused(where, version, words, o3val, monkeypatch):
    distributed = pytest.importorskip("distributed")
    answers = {"scheduler": ("run_on_scheduler", version), "workers": ("run", {"tcp://worker": version})}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as dask:
        monkeypatch.setattr(distributed.Client, answers[where][0], lambda *_: answers[where][1])
        outcome = o3val("simulate --beta 1 --size 4x4 --steps 10 --out run.h5 --scheduler", dask.scheduler_address)
    assert outcome.refused(words) and "resumes" not in outcome.err


def test_a_worker_that_joins_with_another_version_takes_no_task():
    with pytest.raises(InputError, match="same version"):
        remote._if_same_version("0.0.1", print)


@pytest.mark.parametrize("end", [pytest.param("killed", marks=pytest.mark.long), "frozen"])
def test_a_run_says_when_it_has_no_workers_and_ends_when_its_scheduler_does(end, tmp_path):
    pytest.importorskip("distributed")
    serve = (
        "import sys, distributed; cluster = distributed.LocalCluster(n_workers=0, host='127.0.0.1', protocol='tcp', "
        "dashboard_address='127.0.0.1:0', processes=False); print(cluster.scheduler_address, flush=True); input(); "
        "cluster.scale(1); input()"
    )
    impatient = EAGER.replace("cli.main()", "cli.cluster.PATIENCE = 3; cli.main()")
    path, pipes = tmp_path / "run.h5", {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", serve], stdin=subprocess.PIPE, **pipes) as scheduler:
        options = ["--scheduler", scheduler.stdout.readline().strip(), "--out", path]
        with subprocess.Popen([sys.executable, "-c", impatient, *ENDLESS.split(), *options], **pipes) as run:
            try:
                assert "no workers" in run.stderr.readline()
                print(file=scheduler.stdin, flush=True)
                wait_for(lambda: bins(path).all())
                scheduler.send_signal(signal.SIGKILL if end == "killed" else signal.SIGSTOP)
                _, message = run.communicate(timeout=90)
            finally:
                scheduler.kill()
                run.kill()
    assert run.returncode == 2 and "resumes it" in message
    assert_as_if_undisturbed(path)
