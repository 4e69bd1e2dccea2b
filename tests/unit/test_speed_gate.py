"""The gate's verdicts, and the versions of the benchmarks. Nothing here is timed."""

import math
import subprocess

import pytest

from benchmarks import analysis, gate, monte_carlo, workloads
from benchmarks.declare import version_of


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ([1.10, 1.09, 1.12, 1.08, 1.11, 1.10, 1.07], "SLOWER"),
        ([1.00, 0.99, 1.01, 1.02, 0.98, 1.00, 1.01], "pass"),
        ([0.90, 0.91, 0.88, 0.90, 0.92, 0.89, 0.93], "faster"),
        ([1.00, 0.99, 1.01, 1.40, 0.98, 1.00, 1.01], "in doubt"),
        ([1.00, 0.99, 1.01, 1.40, 0.98, 1.00, 1.01, 1.00, 0.99, 1.02], "pass"),
    ],
)
def test_one_slow_process_delays_a_verdict_and_does_not_decide_it(ratios, verdict):
    assert gate.Ratio.of(ratios).verdict == verdict


@pytest.mark.parametrize("pairs", [7, 12, 20, 40])
def test_the_interval_holds_the_true_median_whatever_the_tails(pairs, rng):
    """The true median lies below the k-th least ratio if fewer than k of as many fair coins fall heads."""

    def chance_below(rank):
        return sum(math.comb(pairs, heads) for heads in range(rank)) / 2**pairs

    ratios = sorted(1 + rng.standard_cauchy(pairs))
    found = gate.Ratio.of(list(rng.permutation(ratios)))
    rank = ratios.index(found.low) + 1
    assert chance_below(rank) <= gate.DOUBT < chance_below(rank + 1)
    assert found.high == ratios[-rank]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A repository whose o3val cannot be run."""
    (tmp_path / "o3val").mkdir()
    (tmp_path / "o3val/__init__.py").write_text("raise ImportError('broken')\n")
    for line in "init", "add .", "-c user.name=test -c user.email=test@example.org commit -m test":
        subprocess.run(["git", *line.split()], cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.setattr(gate, "ROOT", tmp_path)
    return tmp_path


def test_the_same_source_passes_without_timing(checkout, capsys):
    assert gate.main("HEAD") == 0 and "same source" in capsys.readouterr().out


@pytest.mark.parametrize(("base", "cause"), [("HEAD", "ImportError: broken"), ("nothing", "cannot be built")])
def test_a_side_that_cannot_run_fails_and_is_not_called_slower(base, cause, checkout, capsys):
    (checkout / "o3val/uncommitted.py").touch()
    assert gate.main(base) == 2
    output = capsys.readouterr()
    assert cause in output.err and "slower" not in (output.out + output.err).lower()


def test_a_version_changes_with_its_own_workload_and_with_no_other(monkeypatch):
    benchmarks = monte_carlo.track_cost_of_the_multi_cluster_estimator, analysis.time_hlt_1000_targets
    before = [version_of(each) for each in benchmarks]
    monkeypatch.setattr(workloads, "ENDLESS", 10)
    assert [version_of(each) == old for each, old in zip(benchmarks, before, strict=True)] == [False, True]
