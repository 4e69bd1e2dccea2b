"""`pytest benchmarks`: a quick local look through pytest-benchmark. It asserts no timing."""

from benchmarks.workloads import QUICK


def pytest_generate_tests(metafunc):  # asv imports this file too, in an environment without pytest
    metafunc.parametrize("name", QUICK)


def test_workload(name, benchmark):
    assert benchmark(QUICK[name]()) is not None
