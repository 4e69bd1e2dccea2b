"""Short new simulations, by which `validate` tests the code, and not only the stored ensembles."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager

from o3val.formats.stored.ensemble import Ensemble, Parameters
from o3val.lattice.replicas import Run, run_replicas
from o3val.lattice.simulation import THERMALIZE, simulate
from o3val.types import Progress
from o3val.validation.paper.analysis import Study
from o3val.validation.paper.levels import COARSE
from o3val.validation.paper.published import GEOMETRIES


@contextmanager
def fresh_a1(*, steps: int, seed: int, progress: Progress) -> Iterator[Future[Ensemble]]:
    """Run two replicas of A1, of about 200 bins each, in other threads. Leaving the block early stops them."""
    beta, L, T = GEOMETRIES["A1"]
    size = max(10, steps // 200)
    p = Parameters(
        beta=beta, L=L, T=T, steps=steps - steps % size, bin=size, thermalize=THERMALIZE, replicas=2, seed=seed
    )
    left = threading.Event()

    def report(done: int, total: int) -> None:
        if left.is_set():
            raise CancelledError
        progress(done, total)

    with ThreadPoolExecutor(1 + p.replicas) as threads:  # one of them hands out the work
        try:
            yield threads.submit(run_replicas, Run(p, None), threads, None, report)
        finally:
            left.set()


def fresh_pairs(study: Study, seed: int) -> Ensemble:
    """Make a run of a few seconds on the coarsest of the lattices for the levels."""
    p = study.ensemble(COARSE).parameters
    return simulate(beta=p.beta, size=(p.L, p.T), steps=2000, bin=20, replicas=1, seed=seed, estimator="pairs")
