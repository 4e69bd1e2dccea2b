"""A version of o3val in a process of its own, which takes a burst of a workload whenever it is asked."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .workloads import MULTI_STEP, MULTI_UPDATE, SINGLE_UPDATE, USUAL, Workload, cpu_seconds, steps, thermalised

ROOT = Path(__file__).parents[1]
BURSTS = {
    "multi-cluster update": MULTI_UPDATE,
    "multi-cluster step with its measurements": MULTI_STEP,
    "single-cluster update": SINGLE_UPDATE,
}


class CannotRun(Exception):
    """A side has no source, or has crashed."""


def serve(tree: str, spins_file: str) -> None:
    """Compile, say so, and then answer the name of each workload with the CPU seconds of one burst."""
    answers, sys.stdout = sys.stdout, sys.stderr  # whatever the version prints is no answer
    sys.path.insert(0, tree)
    import o3val

    if not Path(o3val.__file__).is_relative_to(tree):
        raise SystemExit(f"{tree} holds no o3val")
    if not Path(spins_file).exists():  # all later processes start from the same spins, and so have the same work
        np.save(own := f"{spins_file}.{os.getpid()}.npy", thermalised(USUAL))
        os.replace(own, spins_file)
    workloads = {name: steps(burst, np.load(spins_file)) for name, burst in BURSTS.items()}
    for work in workloads.values():
        work()
    if hasattr(os, "sched_setaffinity"):  # both sides then meet the same core and the same caches
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    print(0, file=answers, flush=True)
    for line in sys.stdin:
        print(cpu_seconds(workloads[line.strip()]), file=answers, flush=True)


class Side:
    """The process for the version in the folder `tree`. It starts at once, so that two can compile side by side."""

    def __init__(self, name: str, tree: Path, spins_file: Path) -> None:
        self._name = name
        self._errors = tempfile.TemporaryFile("w+")  # noqa: SIM115
        code = f"from benchmarks.sides import serve; serve({str(tree)!r}, {str(spins_file)!r})"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle threads would add CPU time
        self._process = subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, env=env, text=True, **pipes)

    def answer(self) -> float:
        if line := self._process.stdout.readline():
            return float(line)
        status = self._process.wait()
        self._errors.seek(0)
        raise CannotRun(
            f"{self._name} cannot be run, and ends with the status {status}:\n{self._errors.read()[-1500:]}"
        )

    def timer(self, workload: str) -> Workload:
        def ask() -> float:
            print(workload, file=self._process.stdin, flush=True)
            return self.answer()

        return ask

    def close(self) -> None:
        with self._errors, self._process:
            self._process.kill()
