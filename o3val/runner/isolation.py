"""Running a method in a process of its own, which holds no true answers and can be stopped."""

import os
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from o3val.errors import DataWarning, InputError, option
from o3val.runner.adapters import FILE_MODULE, BuiltIn, Function, importable, load
from o3val.runner.problem import Answer, Decline, MethodError, Problem, TimedOut, Unloadable, answer_of
from o3val.runner.processes import Family, python_command

START_SECONDS = 60.0  # allowed for imports, on top of the time limit
PATIENCE = 10  # a method that uses no CPU at all for this many time limits is taken to hang
LONGEST_REASON, MOST_FRAMES = 300, 8
# All cores are busy with other draws, and idle threads would count as the method's CPU time.
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_PACKAGE = Path(__file__).parents[1]


def check_isolation(method: object) -> None:
    """Refuse a method that cannot run in another process."""
    try:
        cloudpickle.dumps(method)
    except Exception as error:
        raise InputError(
            f"the method cannot be sent to another process ({str(error)[:100]}). Give it as 'file.py:function', so "
            f"that each process loads it by itself, or run it in this one with {option('workers', 0)}."
        ) from None


def with_traceback(error: BaseException) -> MethodError:
    """Describe an exception, with the frames of its traceback that are not ours."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not Path(frame.filename).is_relative_to(_PACKAGE)
        and not frame.filename.startswith("<frozen")
        and not Path(frame.filename).name.startswith(FILE_MODULE)
    ]
    if len(frames) > MOST_FRAMES:  # the user's own come first
        frames = [*frames[: MOST_FRAMES - 2], *frames[-2:]]
    reason = f"raised {type(error).__name__}: {error}"[:LONGEST_REASON]
    return MethodError("\n".join([reason, "".join(traceback.format_list(frames))]).rstrip())


def serve(folders: list[str]) -> None:
    """Be the child: load a method, and then answer problems until the parent is gone.

    The parent talks through standard input and output, which the method does not get. What it prints is no result.
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    warnings.simplefilter("ignore", DataWarning)
    sys.path[:] = [*folders, *sys.path, str(Path.cwd())]
    method: Callable | None = None
    with suppress(EOFError, OSError):
        while message := pickle.load(requests):
            reply: Any = None
            try:
                request = cloudpickle.loads(message)
                if method is None:
                    method = load(request, folders)
                    if isinstance(method, BuiltIn):
                        method.warm_up()
                else:
                    reply = answer_of(method, *request)
            except Decline as error:
                reply = Decline(str(error)[:LONGEST_REASON] or "no reason given")
            except MethodError as error:
                reply = error
            except BaseException as error:
                reply = with_traceback(error)
            pickle.dump(reply, replies)
            replies.flush()


class Worker:
    """The parent's end of one such process. After a time-out or a crash it is no longer `alive`."""

    def __init__(self, method: Function | str, timeout: float) -> None:
        self._timeout = timeout
        self._method, folders = importable(method)
        self._loaded = False
        self.family = Family(python_command(__name__, f"serve({folders!a})"), env=_ONE_THREAD | dict(os.environ))
        self._talker = ThreadPoolExecutor(1)
        self.alive = True

    def _talk(self, message: bytes) -> Any:
        child: Any = self.family.child
        pickle.dump(message, child.stdin)
        child.stdin.flush()
        return pickle.load(child.stdout)

    def _await(self, reply: Future, limit: float) -> None:
        """Wait for a reply. The limit is on CPU time, so that a loaded machine fails no method."""
        start = seen = self.family.cpu_seconds()
        last_active = time.monotonic()
        while not wait([reply], min(0.2, limit / 4)).done:
            if self.family.child.poll() is not None:
                raise EOFError
            used = self.family.cpu_seconds()
            if used - start > limit:
                raise TimedOut(f"timed out: no answer within {limit:g} s of CPU time ({option('timeout')})")
            if abs(used - seen) > 0.05:
                seen = used
                last_active = time.monotonic()
            elif time.monotonic() - last_active > PATIENCE * limit:
                raise TimedOut(f"timed out: idle for {PATIENCE * limit:g} s ({option('timeout')})")

    def _exchange(self, request: object, limit: float) -> Any:
        try:
            coming = self._talker.submit(self._talk, cloudpickle.dumps(request))
            self._await(coming, limit)
            reply = coming.result()
        except TimedOut:
            self.close()
            raise
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise MethodError("its process crashed") from None
        if isinstance(reply, Exception):
            raise reply
        return reply

    def ask(self, problem: Problem, *, wild: bool) -> Answer:
        """Get the method's answer, or raise what stopped it."""
        if not self._loaded:
            try:
                self._exchange(self._method, self._timeout + START_SECONDS)
            except (MethodError, Decline) as error:
                self.close()
                raise Unloadable(f"{Unloadable.WORDS}: {error}") from None
            self._loaded = True
        return self._exchange((problem, wild), self._timeout)

    def close(self) -> None:
        self.alive = False
        with self._talker, suppress(OSError):  # a request may be left in the pipe
            self.family.close()
