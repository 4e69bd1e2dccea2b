"""The calls of the Python interface. asv tracks them in CPU seconds, and `pytest benchmarks` times them too."""

from functools import partial

import numpy as np

from .declare import timed, tracked
from .workloads import (
    Workload,
    configurations,
    cpu_seconds,
    mock_samples,
    on_many_slices,
    over_the_yardstick,
    quiet,
    reconstruction,
    simulation,
    stored,
    text_reader,
)

RATIO = "million sites of the yardstick"


@timed(since="0.6")
def time_simulate_multi() -> Workload:
    return simulation("multi", 400)


@timed(since="0.6")
def time_simulate_single() -> Workload:
    return simulation("single", 4000)


@timed(since="0.6")
def time_simulate_standard() -> Workload:
    return simulation("standard", 400)


@timed(since="0.6")
def time_simulate_pairs() -> Workload:
    return simulation("pairs", 100)


@timed(since="0.6")
def time_estimate() -> Workload:
    from o3val import estimate

    return quiet(estimate, mock_samples(160), lambda mean: mean[1] / mean[0])


@timed()
def time_hlt_one_target() -> Workload:
    return reconstruction(32, np.array([3.0]))


@timed()
def time_hlt_1000_targets() -> Workload:
    return reconstruction(160, np.linspace(3, 20, 1000))


@timed()
def time_hlt_1000_targets_with_plain_errors() -> Workload:
    return reconstruction(160, np.linspace(3, 20, 1000), errors="plain")


@timed()
def time_hlt_in_extended_precision() -> Workload:
    return reconstruction(32, np.linspace(3, 20, 4), errors="plain", solver="arb")


@timed(since="0.6")
def time_hlt_cross_validated_in_extended_precision() -> Workload:
    return reconstruction(64, np.linspace(3, 20, 4), solver="arb")


@timed(since="0.6")
def time_hlt_on_1440_slices() -> Workload:
    return on_many_slices()


@timed(since="0.6")
def time_refit() -> Workload:
    return partial(reconstruction(64, np.linspace(3, 12, 5))().refit, count=50)


@timed(since="0.6")
def time_refit_on_1440_slices() -> Workload:
    return partial(on_many_slices()().refit, count=20)


@timed(since="0.3")
def time_tsvd_50_targets() -> Workload:
    return reconstruction(64, np.linspace(3, 12, 50), method="tsvd")


@timed(since="0.2")
def time_bounds_50_targets() -> Workload:
    return reconstruction(64, np.linspace(3, 12, 50), method="bounds")


@timed(since="0.2")
def time_bayes_50_targets() -> Workload:
    return reconstruction(64, np.linspace(3, 12, 50), method="bayes")


@timed(since="0.6")
def time_bounds_on_1440_slices() -> Workload:
    return on_many_slices(method="bounds")


@timed(since="0.6")
def time_bayes_on_1440_slices() -> Workload:
    return on_many_slices(method="bayes")


@timed(since="0.6")
def time_continuum_limit() -> Workload:
    from o3val import analysis, read_ensemble

    lattices = [analysis.Lattice.from_ensemble(read_ensemble(stored(name))) for name in ("A1", "A2", "A3", "A4")]
    return quiet(analysis.continuum_limit, lattices, analysis.zero_width_targets([6, 10, 20, 40]), tmax=160)


@timed(since="0.6")
def time_check_spins_on_8x8() -> Workload:
    from o3val import check_spins

    return quiet(check_spins, configurations(300, 8), 1.2)


@timed(since="0.6")
def time_check_spins_on_32x32() -> Workload:
    from o3val import check_spins

    return quiet(check_spins, configurations(500, 32), 1.2)


@timed(since="0.6")
def time_score_on_the_classic_suite() -> Workload:
    from o3val import score

    return partial(score, "hlt", draws=2, workers=0)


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


@timed()
def time_a_thousand_smeared_densities() -> Workload:
    from o3val import exact

    return partial(exact.spectrum().smeared, np.linspace(3, 40, 1000), 1.0)


def in_million_sites(benchmark: Workload) -> float:
    """The time of one call, over the yardstick's for a million sites."""
    return over_the_yardstick(partial(cpu_seconds, benchmark), turns=12) / 1e6


@tracked(RATIO, setup=time_hlt_1000_targets.setup)
def track_hlt_1000_targets_over_yardstick() -> float:
    return in_million_sites(time_hlt_1000_targets)


@tracked(RATIO, setup=time_bounds_50_targets.setup)
def track_bounds_50_targets_over_yardstick() -> float:
    return in_million_sites(time_bounds_50_targets)


@tracked(RATIO, setup=time_bayes_50_targets.setup)
def track_bayes_50_targets_over_yardstick() -> float:
    return in_million_sites(time_bayes_50_targets)


@tracked(RATIO, setup=time_reading_a_value_on_each_line.setup)
def track_reading_a_value_on_each_line_over_yardstick() -> float:
    return in_million_sites(time_reading_a_value_on_each_line)
