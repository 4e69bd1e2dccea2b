"""`python -m studies.wild`: the table of docs/methods.md on the suite `wild`, and the score in the box."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

import o3val
from o3val.errors import quietly
from o3val.runner.adapters import resolve
from o3val.runner.problem import Decline, answer_of
from o3val.scoring.metrics import over_draws
from o3val.scoring.wild import FAMILIES
from o3val.threads import cores

SEED, DRAWS = 30122026, 50  # a seed on which no choice was made
METHODS = "bayes", "hlt", "hlt-calibrated", "bounds"
GROUPS = {"default": [f"wild-{name}" for name in FAMILIES], "other axes": ["wild-axes"], "levels": ["wild-ladders"]}


def results(method: str, task: str, seed: int, number: int) -> np.ndarray:
    """Give the pulls, the errors and the CPU seconds on one draw. A result that is marked as unusable has no pull."""
    problem, truth = o3val.draw_problem(task, seed, number)
    function = resolve(method)
    with quietly():
        try:
            answer = answer_of(function, problem, wild=True)
        except Decline:
            return np.full((3, truth.size), np.nan)
    errors = np.where(answer.unusable, np.nan, answer.errors)
    return np.array([(answer.values - truth) / errors, errors, np.full(truth.size, answer.seconds)])


def _percent(hits: np.ndarray, counted: np.ndarray) -> o3val.Estimate:
    share = over_draws(hits, counted)
    return o3val.Estimate(100 * share.value, 100 * share.error)


def on_tasks(method: str, tasks: list[str]) -> np.ndarray:
    """Give the pulls, the errors and the CPU seconds, each as draws x targets."""
    cases = [(method, task, SEED, number) for task in tasks for number in range(DRAWS)]
    results(*cases[0])  # compiles
    with ProcessPoolExecutor(cores()) as pool:
        return np.stack(list(pool.map(results, *zip(*cases, strict=True))), axis=1)


def table() -> None:
    columns = "Method", "Problems", "Usable, %", "Within 2σ, %", "Beyond 4σ, %", "Worst pull", "CPU s: mean, 90%"
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")
    errors = {}
    for method, axes in product(METHODS, GROUPS):
        pulls, errors[method, axes], seconds = on_tasks(method, GROUPS[axes])
        usable, size = ~np.isnan(pulls), np.abs(pulls)
        shares = f"{100 * usable.mean():.0f} | {_percent(size < 2, usable)} | {_percent(size > 4, usable)}"
        times = f"{np.nanmean(seconds):.2g}, {np.nanquantile(seconds, 0.9):.2g}"
        print(f"| `{method}` | {axes} | {shares} | {np.nanmax(size):.1f} | {times} |", flush=True)
    for axes in GROUPS:
        gain = np.nanmedian(errors["hlt-calibrated", axes] / errors["bayes", axes])
        print(f"Median of calibrated HLT's errors over those of bayes, where both are usable ({axes}): {gain:.2f}")


def box() -> None:
    for method in "bayes", "bayes-smooth", "hlt-calibrated":
        [score] = o3val.score(method, suite="box", timeout=60)
        found = score.metrics
        print(f"box, {method}: score {found.score}, within 2σ {found.coverage_2}, worst pull {score.worst_pull:.1f}")


if __name__ == "__main__":
    table()
    box()
