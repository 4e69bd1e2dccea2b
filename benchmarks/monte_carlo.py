"""What asv tracks of the Monte Carlo. The lattice is 640 x 320 at β = 1.63, unless a name says otherwise."""

from typing import Any

import numpy as np

from .declare import tracked
from .workloads import (
    LARGE_STEP,
    LATTICES,
    MULTI_STEP,
    MULTI_UPDATE,
    SINGLE_STEP,
    SMALL_STEP,
    STANDARD_STEP,
    USUAL,
    Burst,
    Workload,
    cpu_seconds,
    over_the_yardstick,
    per_site,
    single_cluster_flips,
    steps,
    thermalised,
    variance_times_seconds,
)

PER_SITE, RATIO = "ns per site and step", "times the yardstick"


def prepare() -> dict[str, str]:
    """Compile, and store the spins of each lattice. asv does this once, in a process of its own."""
    for size in LATTICES:
        np.save(f"{size}.npy", thermalised(size))
    steps(SINGLE_STEP, thermalised(USUAL))()
    return {size: f"{size}.npy" for size in LATTICES}


def from_file(burst: Burst, files: Any) -> Workload:
    return steps(burst, np.load(files[burst.size]))


def nanoseconds(timer: Workload, bursts: int = 15) -> float:
    return 1e9 * float(np.median([timer() for _ in range(bursts)]))


@tracked(PER_SITE, setup_cache=prepare)
def track_multi_cluster_update(files: Any) -> float:
    return nanoseconds(per_site(from_file(MULTI_UPDATE, files)))


@tracked(PER_SITE, setup_cache=prepare)
def track_multi_cluster_step(files: Any) -> float:
    return nanoseconds(per_site(from_file(MULTI_STEP, files)))


@tracked(PER_SITE, setup_cache=prepare)
def track_multi_cluster_step_160x80(files: Any) -> float:
    return nanoseconds(per_site(from_file(SMALL_STEP, files)))


@tracked(PER_SITE, setup_cache=prepare)
def track_multi_cluster_step_2880x1440(files: Any) -> float:
    return nanoseconds(per_site(from_file(LARGE_STEP, files)), bursts=3)


@tracked(PER_SITE, setup_cache=prepare)
def track_step_with_the_standard_estimator(files: Any) -> float:
    return nanoseconds(per_site(from_file(STANDARD_STEP, files)))


@tracked("ns per flipped site", setup_cache=prepare)
def track_single_cluster_update(files: Any) -> float:
    return nanoseconds(per_site(single_cluster_flips(USUAL, np.load(files[USUAL]))))


@tracked("µs per pair of clusters", setup_cache=prepare)
def track_single_cluster_step(files: Any) -> float:
    work = from_file(SINGLE_STEP, files)
    return nanoseconds(lambda: cpu_seconds(work) / SINGLE_STEP.count) / 1000


@tracked(RATIO, setup_cache=prepare)
def track_multi_cluster_update_over_yardstick(files: Any) -> float:
    return over_the_yardstick(per_site(from_file(MULTI_UPDATE, files)))


@tracked(RATIO, setup_cache=prepare)
def track_multi_cluster_step_over_yardstick(files: Any) -> float:
    return over_the_yardstick(per_site(from_file(MULTI_STEP, files)))


@tracked(RATIO, setup_cache=prepare)
def track_single_cluster_update_over_yardstick(files: Any) -> float:
    return over_the_yardstick(per_site(single_cluster_flips(USUAL, np.load(files[USUAL]))))


@tracked("bytes", setup_cache=prepare)
def peakmem_multi_cluster_step(files: Any) -> None:
    from_file(MULTI_STEP, files)()


@tracked("bytes", setup_cache=prepare)
def peakmem_multi_cluster_step_2880x1440(files: Any) -> None:
    from_file(LARGE_STEP._replace(count=2), files)()


@tracked("variance × seconds")
def track_cost_of_the_multi_cluster_estimator() -> float:
    """Of C(1/m), at β = 1.4 on 160 x 80. So are the next two."""
    return variance_times_seconds("160x80", "multi", bins=400, bin=10, tau=7)


@tracked("variance × seconds")
def track_cost_of_the_standard_estimator() -> float:
    return variance_times_seconds("160x80", "standard", bins=400, bin=10, tau=7)


@tracked("variance × seconds")
def track_cost_of_the_two_cluster_estimator() -> float:
    return variance_times_seconds("160x80", "single", bins=400, bin=1000, tau=7)
