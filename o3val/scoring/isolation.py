"""Running a method in a process of its own, which holds no true answers and can be stopped."""

import os
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

import cloudpickle
import psutil

from o3val.errors import DataWarning
from o3val.scoring.problem import Answer, Decline, MethodError, Problem, check_answer

NOT_LOADED = "cannot be loaded"
START_SECONDS = 60.0  # allowed for imports, on top of the time limit
PATIENCE = 10  # a method that uses no CPU at all for this many time limits is taken to hang
# All cores are busy with other draws, and idle threads would count as the method's CPU time.
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class TimedOut(MethodError):
    pass


def _cpu_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _die_with_parent(connection: int) -> None:
    """Standard input closes however the parent ends. A process of its own notices, even if the method holds the GIL."""
    if os.fork() == 0:
        for descriptor in 1, 2, connection:
            os.close(descriptor)
        os.read(0, 1)
        os.killpg(0, signal.SIGKILL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def serve(connection: int) -> None:
    """The child: load a method, then answer problems until it is killed."""
    _die_with_parent(connection)
    warnings.simplefilter("ignore", DataWarning)
    from o3val.scoring.adapters import load

    parent, method = Connection(connection), None
    while True:
        reply: Any = None
        try:
            request = parent.recv()
            if method is None:
                method = load(request)
            else:
                start, size = _cpu_time(), request.energies.size
                reply = check_answer(method(request), size)._replace(seconds=_cpu_time() - start)
        except Decline as error:
            reply = Decline(str(error)[:300] or "no reason given")
        except MethodError as error:
            reply = error
        except BaseException as error:
            reply = MethodError(f"raised {type(error).__name__}: {error}"[:300])
        with suppress(OSError):  # if the parent is gone, the end is on its way
            parent.send(reply)


def _importable(method: object, folder: Path) -> tuple[object, list[str]]:
    """Make file.py:function a module's, so that processes which the method spawns can import it too."""
    source, _, function = method.rpartition(":") if isinstance(method, str) else ("", "", "")
    if not source.endswith(".py"):
        return method, []
    path = Path(source).resolve()
    code = f"__file__ = {str(path)!a}\nwith open(__file__, 'rb') as _file:\n    _code = _file.read()\n"
    (folder / "_method.py").write_text(code + "exec(compile(_code, __file__, 'exec'))\n")
    return f"_method:{function}", [str(folder), str(path.parent)]


class Worker:
    """The parent's end. After a time-out or a crash it is no longer `alive`."""

    def __init__(self, method: object, timeout: float) -> None:
        self._timeout, self._folder = timeout, tempfile.TemporaryDirectory()
        method, first = _importable(method, Path(self._folder.name))
        self._greeting = [method]
        self._child, theirs = Pipe()
        code = f"import sys; sys.path[:0] = {[*map(str, sys.path)]!a}; import {__name__} as m; sys.path[:0] = {first!a}"
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"{code}; m.serve({theirs.fileno()})"],
                stdin=subprocess.PIPE,
                stdout=2,  # what the method prints is no result
                pass_fds=[theirs.fileno()],
                env=_ONE_THREAD | dict(os.environ),
                start_new_session=True,
            )
        self.alive = True

    def _cpu_seconds(self) -> float:
        """Of the process and all that it started."""
        total = 0.0
        with suppress(psutil.Error):
            root = psutil.Process(self._process.pid)
            for process in root, *root.children(recursive=True):
                with suppress(psutil.Error):
                    total += sum(process.cpu_times()[:4])
        return total

    def _await(self, limit: float) -> None:
        """The limit is on CPU time, so that a loaded machine fails no method."""
        start = seen = self._cpu_seconds()
        active = time.monotonic()
        while not self._child.poll(min(0.2, limit / 4)):
            if self._process.poll() is not None:
                raise EOFError
            if (used := self._cpu_seconds()) - start > limit:
                raise TimedOut(f"timed out: no answer within {limit:g} s of CPU time (--timeout)")
            if abs(used - seen) > 0.05:
                seen, active = used, time.monotonic()
            elif time.monotonic() - active > PATIENCE * limit:
                raise TimedOut(f"timed out: idle for {PATIENCE * limit:g} s (--timeout)")

    def _exchange(self, request: object, limit: float) -> Any:
        try:
            self._child.send_bytes(cloudpickle.dumps(request))
            self._await(limit)
            reply = self._child.recv()
        except (TimedOut, EOFError, OSError) as error:
            self.close()
            raise error if isinstance(error, TimedOut) else MethodError("its process crashed") from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def ask(self, problem: Problem) -> Answer:
        if self._greeting:
            try:
                self._exchange(self._greeting.pop(), self._timeout + START_SECONDS)
            except MethodError as error:
                self.close()
                raise MethodError(f"{NOT_LOADED}: {error}") from None
        return self._exchange(problem, self._timeout)

    def kill(self) -> None:
        """With whatever the method started. Any thread may call this."""
        if self.alive:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)

    def close(self) -> None:
        with self._folder, self._child, self._process:
            self.kill()
            self.alive = False
