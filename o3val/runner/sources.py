"""Where answers come from: a method in other processes, a method in this one, or a folder of files."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from pathlib import Path
from typing import TypeVar

from o3val.errors import check_number, quietly
from o3val.runner.adapters import Function, importable, load, resolve
from o3val.runner.exchange import read_answer
from o3val.runner.isolation import Worker, check_isolation, with_traceback
from o3val.runner.problem import Answer, Decline, MethodError, Problem, Unloadable, answer_of
from o3val.threads import cores

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Source:
    """Something that answers problems. Close it after use."""

    def ask(self, task: str, number: int, problem: Problem, *, wild: bool = False) -> Answer:
        """Get the answer to one draw of a task, or raise `Decline` or `MethodError`."""
        raise NotImplementedError

    def map(self, asking: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        """Apply a function that calls `ask` to each item, on as many at once as the source can take."""
        return map(asking, items)

    def close(self) -> None:
        """Stop whatever still runs."""


class Folder(Source):
    """The files that a program wrote beside exported problems."""

    def __init__(self, directory: Path) -> None:
        self.directory = directory

    def ask(self, task: str, number: int, problem: Problem, *, wild: bool = False) -> Answer:
        return read_answer(self.directory, (task, number), problem.energies.size)


class ThisProcess(Source):
    """A method that is simply called, without a time limit.

    For a caller in Python, its exceptions `propagate`. The command would take some of them for its own, such as an
    `OSError`, so there they fail the method, as they do in another process. `sys.exit` always does.
    """

    def __init__(self, method: Function | str, *, propagate: bool) -> None:
        self._method = method
        self._function: Function | None = None
        self._passed_on: tuple = (KeyboardInterrupt, Decline, MethodError, *([Exception] if propagate else []))

    def _call(self, function: Callable[..., _Result], *arguments: object) -> _Result:
        try:
            return function(*arguments)
        except self._passed_on:
            raise
        except BaseException as error:
            raise with_traceback(error) from None

    def ask(self, task: str, number: int, problem: Problem, *, wild: bool = False) -> Answer:
        if self._function is None:
            try:
                self._function = self._call(load, *importable(self._method))
            except MethodError as error:
                raise Unloadable(f"{Unloadable.WORDS}: {error}") from None
        with quietly():
            return self._call(answer_of, self._function, deepcopy(problem), wild)  # it may write into its arrays


class OtherProcesses(Source):
    """A pool of threads, of which each has a `Worker`."""

    def __init__(self, method: Function | str, timeout: float, count: int) -> None:
        check_isolation(method)
        self._method = method
        self._timeout = timeout
        self._pool = ThreadPoolExecutor(count)
        self._own = threading.local()
        self._started: list[Worker] = []
        self._starting = threading.Lock()
        self._closed = False

    def _worker(self) -> Worker:
        with self._starting:
            if self._closed:
                raise MethodError("interrupted")
            if not (hasattr(self._own, "worker") and self._own.worker.alive):
                self._own.worker = Worker(self._method, self._timeout)
                self._started.append(self._own.worker)
        return self._own.worker

    def ask(self, task: str, number: int, problem: Problem, *, wild: bool = False) -> Answer:
        return self._worker().ask(problem, wild=wild)

    def map(self, asking: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
        return self._pool.map(asking, items)

    def close(self) -> None:
        with self._starting:
            self._closed = True
        for worker in self._started:
            worker.family.kill()
        self._pool.shutdown(cancel_futures=True)
        for worker in self._started:
            worker.close()


def source_of(method: Function | str, timeout: float, workers: int | None, *, propagate: bool = True) -> Source:
    """Choose how to run a method. Whatever is plainly wrong with the request is refused here."""
    check_number("the timeout", timeout, 1e-3, 1e6)
    if workers is not None:
        check_number("workers", workers, 0, 1e4, whole=True)
    if workers == 0:
        return ThisProcess(resolve(method), propagate=propagate)
    return OtherProcesses(resolve(method), timeout, cores(workers))


def name_of(method: object) -> str:
    return str(method) if isinstance(method, str | Path) else getattr(method, "__name__", "method")
