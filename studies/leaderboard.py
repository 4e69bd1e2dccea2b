"""`python -m studies.leaderboard [METHOD ...]`: score all methods, and rewrite the tables of docs/scoring.md.

Scores are kept in build/leaderboard/. With names, only those methods are scored again.
"""

import pickle
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np

import o3val
from o3val.report.scores import paired_difference, ranking
from o3val.runner.adapters import importable, load
from o3val.runner.problem import check_answer
from o3val.scoring.tasks import SUITES

ROOT = Path(__file__).parents[1]
OURS, PEERS = ("bayes", "bayes-smooth", "hlt-calibrated", "bounds", "hlt", "tsvd"), ("fredipy", "ana_cont")
OTHERS = ("maxent", *PEERS)  # each is examples/NAME_method.py
SLOWEST = {"draws": 2, "tasks": ["close-poles"], "timeout": 600}  # all that lsdensities is asked
REFERENCE = "hlt-calibrated"


def declining(method: str) -> Callable:
    """Let a peer decline the wild draws on which its solver fails, so that one of them does not cost a whole task."""

    def tolerant(problem: o3val.Problem) -> object:
        try:
            answer = load(*importable(method))(problem)
            check_answer(answer, problem.energies.size)
        except Exception as error:
            raise o3val.Decline(str(error)) from error
        return answer

    return tolerant


def scored(name: str) -> list[o3val.Score]:
    method = name if name in OURS else f"{ROOT}/examples/{name}_method.py:method"
    if name == "lsdensities":
        return o3val.score(method, **SLOWEST)
    on_wild = o3val.score(method if name in OURS else declining(method), suite="wild", timeout=60)
    return o3val.score(method, suite="all", timeout=60) + on_wild


def scores_of(name: str, again: bool) -> list[o3val.Score]:
    path = ROOT / "build" / "leaderboard" / f"{name}.pickle"
    if again or not path.exists():
        found = scored(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps([replace(each, method=name) for each in found]))
    return pickle.loads(path.read_bytes())


def table(header: list[str], rows: list[list[str]]) -> str:
    first, *rest = (f"| {' | '.join(row)} |" for row in [header, *rows])
    return "\n".join([first, "|---" * len(header) + "|", *rest])


def _mean_score(scores: list[o3val.Score], suite: str) -> str:
    [standing] = ranking([each for each in scores if each.task in SUITES[suite]])
    if np.isnan(standing.score):
        return ""
    mean = f"{100 * standing.score:.3g}".replace("e+0", "e") if suite == "wild" else f"{100 * standing.score:.2f}"
    return f"{mean} ({standing.failures})" if standing.failures else mean


def _wild_fractions(scores: list[o3val.Score]) -> str:
    """Give the fraction of results that are usable, and the fraction of those that lie beyond 4σ."""
    wild = [each for each in scores if each.task in SUITES["wild"]]
    if not any(each.metrics for each in wild):
        return ""
    usable = np.mean([each.metrics.usable.value if each.metrics else 0 for each in wild])
    pulls = np.concatenate([each.pulls.ravel() for each in wild if each.metrics])
    return f"{usable:.0%}, {np.mean(np.abs(pulls[~np.isnan(pulls)]) > 4):.1%}"


def standings(scores: list[o3val.Score]) -> str:
    """The rank, the failures and the time are those on `classic` and `hard`."""
    ranked = [each for each in scores if each.task in SUITES["classic"] | SUITES["hard"]]
    suites, rows = ["classic", "hard", "axes", "wild"], []
    for rank, standing in enumerate(ranking(ranked), 1):
        name = standing.method
        own = [each for each in scores if each.method == name]
        seconds = np.mean([each.metrics.cpu_seconds.value for each in ranked if each.method == name and each.metrics])
        label = f"`{name}` {version(name)}" if name in PEERS else f"`{name}`"
        failures = f"{standing.failed}, {standing.declined}, {standing.underestimated}"
        means = [_mean_score(own, suite) for suite in suites]
        rows.append([str(rank), label, failures, *means, _wild_fractions(own), f"{seconds:.2g}"])
    columns = [f"`{suite}`" for suite in suites]
    return table(["Rank", "Method", "Failed, declined, errors too small", *columns, "Usable, beyond 4σ", "CPU s"], rows)


def by_task(scores: list[o3val.Score]) -> str:
    names, rows = [*OURS[:3], *OTHERS], []
    for task in SUITES["classic"] | SUITES["hard"]:
        own = {each.method: each for each in scores if each.task == task}
        best = min((each for each in own.values() if each.honest), key=lambda each: each.metrics.score.value)
        cells = []
        for each in (own[name] for name in names):
            if not each.metrics:
                cells.append("failed" if each.failure else "declined")
                continue
            fraction = each.metrics.interval_coverage or each.metrics.coverage_2
            text = f"{100 * each.metrics.score.value:.2f}, {fraction.value:.0%}{'' if each.honest else '†'}"
            cells.append(f"**{text}**" if each is best else text)
        rows.append([f"`{task}`", *cells])
    return table(["Task", *(f"`{name}`" for name in names)], rows)


def gains(scores: list[o3val.Score]) -> str:
    found, parts = {(each.method, each.task): each for each in scores}, []
    for suite in "classic", "hard":
        ratios = [paired_difference(found[REFERENCE, task], found["bayes", task]) for task in SUITES[suite]]
        gain = np.exp(np.mean([np.log1p(each.value) for each in ratios]))
        error = gain * np.linalg.norm([each.error / (1 + each.value) for each in ratios]) / len(ratios)
        parts.append(f"{o3val.Estimate(gain, error)} times better on `{suite}`")
    return f"As a geometric mean, `bayes` scores {' and '.join(parts)} than `{REFERENCE}`."


def slowest(again: bool) -> str:
    [theirs], [ours] = scores_of("lsdensities", again), o3val.score(REFERENCE, **SLOWEST)
    found, seconds = theirs.metrics, theirs.metrics.cpu_seconds.value
    return (
        f"`lsdensities` {version('lsdensities')} takes {seconds:.0f} s for a data set, too long for the suites. "
        f"On two of `{theirs.task}` it scores\n{100 * found.score.value:.1f}, with {found.coverage_2.value:.0%} "
        f"within 2σ, where `{REFERENCE}` scores {100 * ours.metrics.score.value:.1f}."
    )


if __name__ == "__main__":
    o3val.score("bayes", tasks=["o3"], draws=2, workers=1)  # compiles, which is no part of its time
    scores = [each for name in OURS + OTHERS for each in scores_of(name, name in sys.argv or len(sys.argv) == 1)]
    page, tables = ROOT / "docs" / "scoring.md", "\n\n".join(part(scores) for part in (standings, gains, by_task))
    tables += "\n\n" + slowest("lsdensities" in sys.argv or len(sys.argv) == 1)
    page.write_text(re.sub(r"(?s)(<!-- leaderboard -->).*(<!-- end -->)", rf"\1\n{tables}\n\2", page.read_text()))
    print(tables)
