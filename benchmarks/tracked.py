"""What asv tracks. Larger is worse throughout."""

import time

from . import workloads


class Workloads:
    params, param_names, timer = list(workloads.QUICK), ("workload",), time.process_time

    def setup(self, name: str) -> None:
        self.work = workloads.QUICK[name]()

    def time_workload(self, name: str) -> None:
        self.work()


class Lattices:
    params = list(workloads.LATTICES), ["single-update", "none", "standard", "multi"]
    param_names, unit = ("size", "estimator"), "ns"

    def track_per_site(self, size: str, estimator: str) -> float:
        return workloads.nanoseconds_per_site(size, estimator)


class Memory:
    params, param_names = list(workloads.LATTICES), ("size",)

    def peakmem_multi_step(self, size: str) -> None:
        workloads.steps(size, "multi", 2)()


class Efficiency:
    params, param_names, unit = ["multi", "single", "standard"], ("estimator",), "variance x seconds"

    def track_variance_times_time(self, estimator: str) -> float:
        """Of C(1/m) at β = 1.4."""
        return workloads.variance_times_seconds("160x80", estimator, 400, 1000 if estimator == "single" else 10, 7)
