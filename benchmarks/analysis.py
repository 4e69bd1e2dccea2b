"""What asv tracks of the methods, the text reader and the exact densities, each in CPU seconds."""

from functools import partial

import numpy as np

from .declare import timed
from .workloads import Workload, reconstruction, text_reader


@timed()
def time_hlt_1000_targets() -> Workload:
    return reconstruction(160, np.linspace(3, 20, 1000))


@timed()
def time_hlt_1000_targets_with_plain_errors() -> Workload:
    return reconstruction(160, np.linspace(3, 20, 1000), errors="plain")


@timed()
def time_hlt_in_extended_precision() -> Workload:
    return reconstruction(32, np.linspace(3, 20, 4), errors="plain", solver="arb")


@timed(since="0.2")
def time_bounds_50_targets() -> Workload:
    return reconstruction(64, np.linspace(3, 12, 50), method="bounds")


@timed(since="0.2")
def time_bayes_50_targets() -> Workload:
    return reconstruction(64, np.linspace(3, 12, 50), method="bayes")


@timed()
def time_reading_a_sample_on_each_line() -> Workload:
    return text_reader(long=False)


@timed(since="0.2")
def time_reading_a_value_on_each_line() -> Workload:
    return text_reader(long=True)


@timed()
def time_rho4_by_quadrature() -> Workload:
    from o3val.exact.phase_space import by_quadrature

    return partial(by_quadrature, 4, 40.0, 48)


@timed()
def time_rho6_by_quadrature() -> Workload:
    from o3val.exact.phase_space import by_quadrature

    return partial(by_quadrature, 6, 40.0, 10)


@timed()
def time_rho4_by_miser() -> Workload:
    from o3val.exact.miser import by_miser

    return partial(by_miser, 4, 40.0, calls=100_000, seed=1)


@timed()
def time_rho6_by_miser() -> Workload:
    from o3val.exact.miser import by_miser

    return partial(by_miser, 6, 40.0, calls=100_000, seed=1)


@timed()
def time_rho8_by_sobol_points() -> Workload:
    from o3val.exact.phase_space import by_quasi_monte_carlo

    return partial(by_quasi_monte_carlo, 8, 40.0, points=8, seed=1, repeats=2)


@timed()
def time_a_million_densities() -> Workload:
    from o3val import exact

    return partial(exact.density, np.linspace(2, 1000, 1_000_000))
