"""`pytest benchmarks`: the working tree's workloads, through pytest-benchmark. No time is asserted.

asv imports this file too, in an environment without pytest.
"""

import inspect
import time

from . import analysis, commands, workloads
from .workloads import USUAL, thermalised


def _from_thermalised_spins(burst):
    return lambda: workloads.steps(burst, thermalised(burst.size))


def _declared_in(module):
    timed = {name: each for name, each in vars(module).items() if name.startswith("time_")}
    return {name.removeprefix("time_").removeprefix("command_"): inspect.unwrap(each) for name, each in timed.items()}


FACTORIES = {
    "test_cluster": {
        "multi_update": _from_thermalised_spins(workloads.MULTI_UPDATE),
        "multi_step": _from_thermalised_spins(workloads.MULTI_STEP),
        "multi_step_160x80": _from_thermalised_spins(workloads.SMALL_STEP),
        "multi_step_2880x1440": _from_thermalised_spins(workloads.LARGE_STEP),
        "standard_step": _from_thermalised_spins(workloads.STANDARD_STEP),
        "single_update": lambda: workloads.single_cluster_flips(USUAL, thermalised(USUAL)),
    },
    "test_single_cluster": {
        "update_1000_pairs": _from_thermalised_spins(workloads.SINGLE_UPDATE),
        "step_1000_pairs": _from_thermalised_spins(workloads.SINGLE_STEP),
    },
    "test_python": _declared_in(analysis),
    "test_command": _declared_in(commands),
}


def pytest_generate_tests(metafunc):
    factories = FACTORIES[metafunc.function.__name__]
    metafunc.parametrize("factory", factories.values(), ids=list(factories))


def measure(work, benchmark, options):
    """Return what the work returns. Its first call compiles, and sets the number of rounds."""
    if benchmark.disabled:
        return benchmark(work)
    start = time.perf_counter()
    work()
    fitting = int(float(options.benchmark_max_time) / (time.perf_counter() - start))
    return benchmark.pedantic(work, rounds=max(options.benchmark_min_rounds, fitting))


def test_cluster(factory, benchmark, request):
    sites = measure(factory(), benchmark, request.config.option)
    assert sites >= 1_000_000
    if not benchmark.disabled:
        nanoseconds = benchmark.extra_info["ns per site"] = 1e9 * benchmark.stats["median"] / sites
        request.node.user_properties.append(("per site", f"{request.node.callspec.id:24} {nanoseconds:5.1f} ns"))


def test_single_cluster(factory, benchmark, request):
    assert measure(factory(), benchmark, request.config.option)


def test_python(factory, benchmark, request):
    assert measure(factory(), benchmark, request.config.option) is not None


def test_command(factory, benchmark, request):
    assert measure(factory(), benchmark, request.config.option)
