"""Short new simulations and their checks, by which `validate` tests the code, and not only the stored ensembles."""

import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from o3val.analysis.lattices import Lattice
from o3val.analysis.levels import NUMBERS, TIMES
from o3val.check import Agreement, Comparison
from o3val.ensemble import Ensemble, Parameters
from o3val.exact.densities import O3
from o3val.runs.replicas import Run, run_replicas
from o3val.runs.simulation import THERMALIZE, simulate
from o3val.statistics import estimate
from o3val.types import Array, Progress
from o3val.validation.paper.boxes import column_means
from o3val.validation.paper.checks import LABELS, PROBE_LABELS, compare, same_correlator, ward_identity
from o3val.validation.paper.levels import COARSE
from o3val.validation.paper.published import FRESH, GEOMETRIES, MASSES
from o3val.validation.paper.study import PROBES, Study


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


def fresh_checks(study: Study, fresh: Ensemble) -> list[Comparison]:
    stored = study.ensembles["A1"]
    lattice = Lattice.from_ensemble(fresh)
    checks = [
        compare("fresh A1: a m⋆ against the paper", lattice.mass, MASSES["A1"], FRESH),
        ward_identity("fresh A1", fresh, FRESH),
        compare(
            "fresh A1: link energy against stored", estimate(fresh.link_energy), estimate(stored.link_energy), FRESH
        ),
    ]
    checks += [same_correlator(f"fresh A1: C({tau}) against stored", fresh, stored, tau, FRESH) for tau in (1, 5, 22)]
    result = study.probe(lattice, lam="calibrated")
    truth = O3.smeared(PROBES.energy, PROBES.width)
    return [*checks, Agreement("fresh A1: smeared ρ", result.rho, truth, result.error, FRESH, labels=PROBE_LABELS)]


def checks_of_fresh_runs(study: Study, a1: Ensemble, pairs: Ensemble) -> list[Comparison]:
    checks = fresh_checks(study, a1) + fresh_level_checks(study, pairs)
    return [replace(check, claim="A fresh simulation reproduces the stored one") for check in checks]


def _diagonals(ensemble: Ensemble, lag: int) -> dict[str, Array]:
    """Pick the correlators that dominate the three levels, each as bins x `NUMBERS`."""
    at_lag = {name: bins[:, lag - 1] for name, bins in ensemble.pairs.items()}
    return {
        "one particle": at_lag["one_particle"][:, NUMBERS],
        "two particles": at_lag["pair_matrix"][:, NUMBERS - 1, NUMBERS - 1],
        "two particles with the current": at_lag["pair_current"][:, NUMBERS - 1],
    }


def fresh_level_checks(study: Study, fresh: Ensemble) -> list[Comparison]:
    """Compare the correlators of a fresh run with the stored ones, at the first time of the analysis."""
    checks: list[Comparison] = []
    stored = _diagonals(study.ensemble(COARSE), TIMES[0])
    for name, bins in _diagonals(fresh, TIMES[0]).items():
        new, new_error = column_means(bins)
        old, old_error = column_means(stored[name])
        error = np.hypot(new_error, old_error)
        checks.append(Agreement(f"fresh {COARSE}: {name} against stored", new, old, error, FRESH, labels=LABELS))
    return checks
