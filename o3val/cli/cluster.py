"""Running replicas on a Dask cluster that has this very o3val."""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from o3val import __version__
from o3val.cli.terminal import say
from o3val.errors import InputError

WATCH_SECONDS, PATIENCE = 2.0, 60.0  # between two questions to the scheduler, and for its answer
# As text for `eval`, since a function of ours could not be unpickled where o3val is missing.
_ASK_VERSION = "__import__('importlib.util').util.find_spec('o3val') and __import__('o3val').__version__"


def _check_versions(client: Any) -> None:
    """Refuse a cluster that lacks this version of o3val.

    The scheduler unpickles the tasks, so it needs o3val as the workers do.
    """
    found = {"the Dask scheduler": client.run_on_scheduler(eval, _ASK_VERSION)}
    found |= {f"the worker at {address}": version for address, version in client.run(eval, _ASK_VERSION).items()}
    for who, version in found.items():
        if version != __version__:
            has = f"o3val {version}" if version else "no o3val"
            raise InputError(f"{who} has {has}, and this is {__version__}. Install the same there, and restart it.")


def _if_same_version(version: str, function: Callable, *arguments: Any) -> Any:
    """Call the function, but only on a worker with this version. Workers may join at any time."""
    if version != __version__:
        raise InputError(f"a worker has o3val {__version__}, and this is {version}. Install the same version there.")
    return function(*arguments)


def _watch(client: Any, running: set[Future], stop: threading.Event) -> None:
    """Say when there are no workers, and fail the tasks when the scheduler is gone. Dask may wait for ever then."""
    had_workers = True
    while True:
        try:
            has_workers = bool(client.sync(client.scheduler.ncores, callback_timeout=PATIENCE))
        except Exception:
            for future in list(running):
                with suppress(InvalidStateError):
                    future.set_exception(ConnectionError("the scheduler no longer answers"))
        else:
            if had_workers and not has_workers:
                say("The scheduler has no workers; waiting for them.")
            had_workers = has_workers
        if stop.wait(WATCH_SECONDS):
            return


def what_is_saved(out: Path) -> str:
    saved = out.is_file() or any(out.glob("*.h5"))
    return f"What was done is in {out}, and the same command resumes it." if saved else "Nothing was saved yet."


@contextmanager
def cluster_executor(scheduler: str | None, out: Path) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from None
    warnings.filterwarnings("ignore", "Sending large graph")  # the spins travel with each task by design
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {scheduler}. Check the address, such as tcp://host:8786."
        ) from error
    with client:
        _check_versions(client)
        executor = client.get_executor(pure=False)
        running: set[Future] = set()
        stop = threading.Event()

        def submit(*task: Any, to_dask: Callable = executor.submit) -> Future:
            future = to_dask(_if_same_version, __version__, *task)
            running.add(future)
            future.add_done_callback(running.discard)
            return future

        executor.submit = submit
        threading.Thread(target=_watch, args=(client, running, stop), daemon=True).start()
        try:
            yield executor
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"the cluster failed ({type(error).__name__}: {str(error)[:120]}). "
                f"{what_is_saved(out)} See the cluster's logs."
            ) from error
        finally:
            stop.set()
