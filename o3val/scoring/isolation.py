"""Running a method in a process of its own, which holds no true answers and can be stopped."""

import os
import pickle
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import cloudpickle
import numpy as np

from o3val.errors import DataWarning
from o3val.types import Array

NOT_LOADED = "cannot be loaded"
START_SECONDS = 30.0  # allowed for imports, on top of the time limit


class MethodError(Exception):
    """A method gave no usable answer. The message is the reason."""


def check_answer(answer: Any, size: int) -> Array:
    """Values and errors as a 2 x energies array."""
    try:
        array = np.asarray(answer)
        array = array.astype(float, casting="unsafe" if array.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise MethodError(f"wrong shape or type: expected values and errors, {size} real numbers each") from None
    if array.shape != (2, size):
        raise MethodError(f"wrong shape: expected values and errors, (2, {size}), and got {array.shape}")
    if not np.all(np.abs(array) < 1e100):
        raise MethodError("returned NaN or an infinite number")
    if np.any(array[1] < 0):
        raise MethodError("returned a negative error")
    return array


def _cpu_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def serve() -> None:
    """The child: load a method, then answer problems. What the method prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    warnings.simplefilter("ignore", DataWarning)
    from o3val.scoring.adapters import load

    method = None
    while requests.peek(1):
        reply: Any = ()
        try:
            request = pickle.load(requests)
            if method is None:
                method = load(request) if isinstance(request, str) else request
            else:
                start = _cpu_time()
                size, answer = request.energies.size, method(request)
                reply = check_answer(answer, size), _cpu_time() - start
        except MethodError as error:
            reply = str(error)
        except BaseException as error:
            reply = f"raised {type(error).__name__}: {error}"[:300]
        pickle.dump(reply, replies)
        replies.flush()


class Worker:
    """The parent's end. After a time-out or a crash it is no longer `alive`."""

    def __init__(self, method: Any, timeout: float) -> None:
        self.alive, self._timeout, self._reader = True, timeout, ThreadPoolExecutor(1)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import sys; sys.path[:0] = {sys.path!r}; import {__name__} as m; m.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        try:
            self._exchange(cloudpickle.dumps(method), timeout + START_SECONDS)
        except BaseException as error:
            self.close()
            raise MethodError(f"{NOT_LOADED}: {error}") if isinstance(error, MethodError) else error from None

    def _exchange(self, request: bytes, timeout: float) -> Any:
        def talk(process: Any) -> Any:
            process.stdin.write(request)
            process.stdin.flush()
            return pickle.load(process.stdout)  # from our own child, never from a file

        try:
            reply = self._reader.submit(talk, self._process).result(timeout)
        except TimeoutError:
            self.close()
            raise MethodError(f"timed out: no answer within {timeout:g} s (--timeout)") from None
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            raise MethodError("its process crashed") from None
        if isinstance(reply, str):
            raise MethodError(reply)
        return reply

    def ask(self, problem: Any) -> tuple[Array, float]:
        """The answer, and the CPU seconds that it took."""
        return self._exchange(pickle.dumps(problem), self._timeout)

    def close(self) -> None:
        if not self.alive:
            return
        self.alive = False
        with suppress(OSError, AttributeError):
            os.killpg(self._process.pid, signal.SIGKILL)  # with whatever the method started
        self._process.kill()
        self._reader.shutdown()
        with suppress(OSError), self._process:
            pass
