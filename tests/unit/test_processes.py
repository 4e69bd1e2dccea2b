"""Methods that fail, print or start processes; and threads."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import o3val as library
from o3val import InputError, score
from o3val.threads import single_threaded

METHODS = """
import os, subprocess, sys

def helper():
    raise ValueError("\\x1b[31mred")

def broken(problem):
    helper()

def chatty(problem):
    print("a word from the method")
    return problem.energies, problem.energies

def with_a_child(problem):
    busy = "import os; open(f'{os.getpid()}.pid', 'w').close()\\nwhile True: pass"
    subprocess.run([sys.executable, "-c", busy], process_group=0)
"""
QUICK = "--tasks close-poles --draws 2 --workers 1"


@pytest.fixture(autouse=True)
def methods(o3val):
    Path("mine.py").write_text(METHODS)


def command(line, **options):
    return subprocess.Popen([sys.executable, "-m", "o3val", *line.split()], **options)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_an_exception_comes_with_its_lines_and_without_escape_codes(o3val, monkeypatch, one_study):
    monkeypatch.setattr("o3val.cli.validate.REFERENCE", "a,b/mine.py:broken")  # spares the run of HLT beside it
    Path("a,b").mkdir()
    Path("a,b/mine.py").write_text(METHODS)
    for line in f"score a,b/mine.py:broken {QUICK}", "validate --method a,b/mine.py:broken":
        printed = o3val(line).out
        assert 'mine.py", line 8, in broken' in printed and "line 5, in helper" in printed
        assert "\x1b" not in printed and "red" in printed and "isolation.py" not in printed


def test_without_workers_the_method_runs_here_and_its_exception_propagates():
    with pytest.raises(ValueError, match="red") as caught:
        score("mine.py:broken", tasks=["close-poles"], workers=0)
    assert caught.traceback[-1].name == "helper"


def test_a_function_that_cannot_be_sent_is_told_both_ways_out():
    lock = threading.Lock()

    def locked(problem):
        with lock:
            return problem.energies, problem.energies

    with pytest.raises(InputError, match=r"file\.py:function.*workers=0"):
        score(locked, tasks=["close-poles"])
    assert score(locked, tasks=["close-poles"], draws=2, workers=0)[0].metrics


@pytest.mark.parametrize("workers", [0, 1])
def test_what_a_method_prints_reaches_a_log_and_not_the_json(workers, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    with open("log", "w") as log:
        run = command(f"score mine.py:chatty {QUICK} --json --workers {workers}", stdout=subprocess.PIPE, stderr=log)
        assert run.communicate()[0].startswith(b"[")
    assert Path("log").read_text().count("a word from the method") == 2


@pytest.mark.parametrize("stop", [None, signal.SIGTERM, signal.SIGKILL], ids=["time-out", "interrupt", "kill"])
def test_a_child_in_a_process_group_of_its_own_does_not_survive(stop):
    with command(f"score mine.py:with_a_child {QUICK} --timeout {99 if stop else 1}", stdout=subprocess.DEVNULL) as run:
        [mark, *_] = wait_for(lambda: list(Path().glob("*.pid")))
        child = psutil.Process(int(mark.stem))
        if stop:
            run.send_signal(stop)
    wait_for(lambda: is_gone(child))


def test_ctrl_c_ends_validate_with_its_simulation():
    with command("validate --steps 1000000") as run:
        try:
            wait_for(lambda: psutil.Process(run.pid).cpu_times().user > 8)  # the threads have started by then
            run.terminate()  # which acts like Ctrl-C, and which no background shell ignores
            assert run.wait(60) == 130
        finally:
            run.kill()


def test_blas_gets_its_threads_back_when_two_threads_overlap():
    library.reconstruct  # noqa: B018, which loads BLAS
    first, second = single_threaded(), single_threaded()
    with threadpool_limits(2, "blas"):
        before = threadpool_info()
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None), second.__exit__(None, None, None)
        assert threadpool_info() == before


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_without_workers_a_method_from_a_file_can_use_multiprocessing(start, o3val):
    Path("pool.py").write_text(
        "import multiprocessing\n\ndef one(energy):\n    return 1.0\n\ndef method(problem):\n"
        f"    with multiprocessing.get_context({start!r}).Pool(1) as pool:\n"
        "        return pool.map(one, problem.energies), problem.energies\n"
    )
    [row] = o3val("score pool.py:method --tasks close-poles --draws 2 --workers 0 --json").rows
    assert not row["failure"]


@pytest.mark.parametrize("name", ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"])
def test_a_method_in_another_process_gets_one_thread_of_each_blas(name, monkeypatch):
    def report(problem):
        raise library.Decline(os.environ[name])

    monkeypatch.delenv(name, raising=False)
    assert score(report, tasks=["few-samples"], draws=2, workers=1)[0].declined == "1"
