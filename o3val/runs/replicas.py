"""Running the replicas of an ensemble on an executor, with checkpoints."""

import secrets
import time
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from pathlib import Path

import numpy as np

from o3val import __version__
from o3val.ensemble import ChainState, Ensemble, Parameters
from o3val.errors import InputError
from o3val.formats.stored.ensemble import write_ensemble
from o3val.formats.stored.ownership import checksum
from o3val.lattice.chain import advance
from o3val.lattice.row import Row
from o3val.types import Array, Progress

CHECKPOINT_SECONDS = 2.0
CHECKPOINT_RATE = 1e6  # bytes a second at most, so that writing takes about a percent of the time


class Run:
    """The bins and chain states of an ensemble in the making."""

    def __init__(self, parameters: Parameters, stored: Ensemble | None) -> None:
        self.parameters = p = parameters
        self.row = Row.of(p)
        self.rows = np.zeros((p.replicas, p.steps // p.bin, self.row.size))
        self.states = dict(stored.states) if stored else {}
        self.cpu_seconds = stored.cpu_seconds if stored else 0.0
        self.bins = [0] * p.replicas
        if stored:
            table = self.row.pack(stored.measurements)
            for replica in range(p.replicas):
                self._store(replica, 0, table[stored.replica == replica])

    def _store(self, replica: int, first: int, rows: Array) -> None:
        """Add the bins from the number `first` on. Stored ones stay, since a replay may round otherwise and differ."""
        new = rows[self.bins[replica] - first :]
        self.rows[replica, self.bins[replica] : self.bins[replica] + len(new)] = new
        self.bins[replica] += len(new)

    def step(self, replica: int) -> int:
        """Return the steps taken. A replica stored without its spins is replayed from the start if it has to grow."""
        p = self.parameters
        if self.bins[replica] * p.bin == p.steps:
            return p.thermalize + p.steps
        return self.states[replica].step if replica in self.states else 0

    def record(self, replica: int, state: ChainState, rows: Array, seconds: float) -> None:
        p = self.parameters
        if state.step > p.thermalize:
            last = (state.step - p.thermalize) // p.bin
            if last >= self.bins[replica]:  # a replay is not counted twice
                self.cpu_seconds += seconds
            self._store(replica, last - len(rows), rows)
        self.states[replica] = state

    def ensemble(self) -> Ensemble:
        table = np.concatenate([rows[:count] for rows, count in zip(self.rows, self.bins, strict=True)])
        measurements = self.row.unpack(table, self.parameters)
        replica = np.repeat(np.arange(len(self.bins)), self.bins)
        origin = {"cpu_seconds": self.cpu_seconds, "version": __version__}
        return Ensemble.of(self.parameters, measurements, replica=replica, states=dict(self.states), **origin)


class Checkpoint:
    """The file of a run. A lock on a network file system may hold on one node only, so it is checked as well."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._known = self._digest()
        self._writing = False
        self._aside = path.with_stem(f"{path.stem}-{secrets.token_hex(3)}")

    def _digest(self) -> str | None:
        return checksum(self.path.read_bytes()) if self.path.exists() else None

    def save(self, ensemble: Ensemble) -> None:
        """Write the ensemble. If the file is no longer the one that this run knows, write it beside that and stop."""
        if not self._writing and self._digest() not in (None, self._known):
            write_ensemble(self._aside, ensemble)
            raise InputError(
                f"something else has written {self.path.name} during this run, which stops here and is saved as "
                f"{self._aside.name}. Resume either; they may hold the same bins, so do not join them."
            )
        self._writing = True  # after a Ctrl-C in the next lines, the file is ours although its digest is not known
        write_ensemble(self.path, ensemble)
        self._known = self._digest()
        self._writing = False


def run_replicas(run: Run, executor: Executor, out: Checkpoint | None, progress: Progress | None) -> Ensemble:
    """Advance every replica in short tasks until all are done. However this ends, `out` is saved."""
    p = run.parameters
    end = p.thermalize + p.steps
    volume = p.L * p.T
    task_seconds = max(0.5, 2e-6 * volume)  # long enough to hide copying or shipping the spins
    pending: dict[Future, int] = {}
    done = sum(map(run.step, range(p.replicas)))
    unsaved, next_save = False, 0.0

    def submit(replica: int, count: int) -> None:
        if run.step(replica) < end:
            pending[executor.submit(advance, p, replica, run.states.get(replica), count)] = replica

    try:
        for replica in range(p.replicas):
            submit(replica, 1 + 1_000_000 // (volume + 100))
        while pending:
            if progress:
                progress(done, end * p.replicas)
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                replica = pending.pop(future)
                state, rows, seconds = future.result()
                taken = state.step - run.step(replica)
                run.record(replica, state, rows, seconds)
                done = done + taken
                unsaved = True
                submit(replica, 1 + int(taken * min(20, task_seconds / (seconds + 1e-6))))
            if out and time.monotonic() > next_save:
                out.save(run.ensemble())
                unsaved = False
                next_save = time.monotonic() + max(CHECKPOINT_SECONDS, out.path.stat().st_size / CHECKPOINT_RATE)
    finally:
        for future in pending:
            future.cancel()
        if out and unsaved:
            out.save(run.ensemble())
    return run.ensemble()
