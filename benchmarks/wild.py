"""`python -m benchmarks.wild`: the table of docs/methods.md on the suite `wild`, and the score in the box."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import o3val
from o3val.errors import quietly
from o3val.scoring.adapters import resolve
from o3val.scoring.metrics import over_draws
from o3val.scoring.problem import Decline, answer_of
from o3val.scoring.tasks import SUITES
from o3val.threads import cores

SEED, DRAWS = 25122026, 80  # a seed on which no choice was made
METHODS = "bayes", "hlt", "hlt-calibrated", "bounds"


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


def main() -> None:
    print("| Method | Usable, % | Within 2σ, % | Beyond 4σ, % | Worst pull | CPU s: mean, 90% |\n" + "|---" * 6 + "|")
    errors = {}
    for method in METHODS:
        cases = [(method, task, SEED, number) for task in SUITES["wild"] for number in range(DRAWS)]
        results(*cases[0])  # compiles
        with ProcessPoolExecutor(cores()) as pool:
            pulls, errors[method], seconds = np.stack(list(pool.map(results, *zip(*cases, strict=True))), axis=1)
        usable, size = ~np.isnan(pulls), np.abs(pulls)
        shares = f"{100 * usable.mean():.0f} | {_percent(size < 2, usable)} | {_percent(size > 4, usable)}"
        times = f"{np.nanmean(seconds):.2g}, {np.nanquantile(seconds, 0.9):.2g}"
        print(f"| `{method}` | {shares} | {np.nanmax(size):.1f} | {times} |", flush=True)
    gains = errors["hlt-calibrated"] / errors["bayes"]
    print(f"Errors of calibrated HLT over those of bayes, where both are usable: median {np.nanmedian(gains):.2f},")
    print(f"geometric mean {np.exp(np.nanmean(np.log(gains))):.2f}.")
    for method in "bayes", "bayes-smooth", "hlt-calibrated":
        [box] = o3val.score(method, suite="box", timeout=60)
        found = box.metrics
        print(f"box, {method}: score {found.score}, within 2σ {found.coverage_2}, worst pull {box.worst_pull:.1f}")


if __name__ == "__main__":
    main()
