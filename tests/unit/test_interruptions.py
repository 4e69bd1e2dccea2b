"""Real processes, stopped in mid-run. The data must equal an undisturbed run's, bit for bit."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from o3val import read_ensemble, simulate

STEPS = 12_000
COMMAND = [sys.executable, "-m", "o3val", *f"simulate --beta 1.4 --size 96x96 --steps {STEPS} --replicas 2".split()]


@pytest.fixture(scope="module")
def undisturbed():
    return simulate(beta=1.4, size=(96, 96), steps=STEPS, replicas=2)


def wait_for(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def bins(path):
    return len(read_ensemble(path).replica) if path.exists() else 0


def test_ctrl_c_sigterm_and_kill_lose_nothing(undisturbed, tmp_path):
    path = tmp_path / "run.h5"
    for stop in signal.SIGINT, signal.SIGTERM, signal.SIGKILL:
        before = bins(path)
        with subprocess.Popen(
            [*COMMAND, "--workers", "1", "--out", path],
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        ) as process:
            wait_for(lambda before=before: bins(path) > before)
            process.send_signal(stop)
            message = process.stderr.read()
        assert process.returncode != 0 and "Traceback" not in message and not read_ensemble(path).complete
        assert stop == signal.SIGKILL or "resumes" in message
    subprocess.run([*COMMAND, "--out", path], check=True, capture_output=True)
    assert np.array_equal(read_ensemble(path).correlator, undisturbed.correlator)


def test_dask_survives_a_killed_worker(undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    path, local = tmp_path / "run.h5", {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
        subprocess.Popen([*COMMAND, "--scheduler", cluster.scheduler_address, "--out", path]) as process,
    ):
        workers = client.run(os.getpid)
        wait_for(lambda: bins(path) > 0)
        busy = []
        wait_for(lambda: busy.extend(address for address, tasks in client.processing().items() if tasks) or busy)
        os.kill(workers[busy[0]], signal.SIGKILL)
        assert not read_ensemble(path).complete
        assert process.wait(120) == 0
    assert np.array_equal(read_ensemble(path).correlator, undisturbed.correlator)
