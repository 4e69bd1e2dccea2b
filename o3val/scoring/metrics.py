"""Scoring a method's answers on one task."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtr

from o3val.runner.problem import Answer, Decline
from o3val.statistics import Estimate, sigmas_at
from o3val.types import Array, Row, record

HONEST = 0.9  # the least fraction of results within 2σ
FAR, RARE = 4.0, 0.01  # on a wild task, only that fraction of results may miss by that many errors
SIGNIFICANT = 2.0  # the errors by which a fraction must miss its mark to count as too low
UNANSWERED = 1.0  # the score of a result that is declined or marked unusable, which is about that of the answer zero
NEVER, ALWAYS = Estimate(0.0, 0.0), Estimate(1.0, 0.0)
ROW_NAMES = {"coverage_1": "coverage", "coverage_2": "coverage_2sigma", "beyond_4": "beyond_4sigma"}


def crps(miss: Array, error: Array) -> Array:
    """Return the continuous ranked probability score of a normal forecast that misses by `miss`.

    It is strictly proper (Gneiting and Raftery, JASA 102, 359): its expectation is least for the
    true error bar. It tends to |miss| for tiny errors, and grows in proportion to huge ones.
    """
    z = miss / error
    return error * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - 1 / np.sqrt(np.pi))


def interval_score(miss: Array, error: Array, level: float) -> Array:
    """Return the width of an interval, plus 2/(1 - level) times the distance by which it misses. It is proper too."""
    half = sigmas_at(level) * error
    return 2 * half + 2 / (1 - level) * np.maximum(0, np.abs(miss) - half)


def _like_crps(level: float) -> float:
    """Return the factor that gives a correct normal interval the expected score of the same forecast's CRPS."""
    return (1 - level) * np.exp(sigmas_at(level) ** 2 / 2) / 8**0.5


@dataclass(frozen=True)
class Metrics:
    """Averages over data sets and energies, each with its error. The table of docs/scoring.md defines them.

    `coverage_1`, `coverage_2` and `beyond_4` are the fractions of results within 1σ, within 2σ and beyond 4σ.
    On a wild task all are taken over the usable results, and `score` and `relative_error` are geometric means over the
    data sets, which differ by orders of magnitude.
    """

    coverage_1: Estimate
    coverage_2: Estimate
    pull_rms: Estimate
    bias: Estimate
    relative_error: Estimate
    score: Estimate
    cpu_seconds: Estimate
    interval_coverage: Estimate | None = None
    interval_score: Estimate | None = None
    beyond_4: Estimate = NEVER
    usable: Estimate = ALWAYS


@record
class Score:
    """How one method did on one task.

    Attributes
    ----------
    task, method : str
        Their names.
    metrics : Metrics or None
        The averages, such as `score` and `coverage_2`, unless the method failed or declined.
    failure : str or None
        Why the method gave no answer. An exception is followed by its traceback.
    pulls : array, shape (answered draws, targets), or None
        Each miss over its error. It is NaN where the result was marked as unusable.
    declined : str or None
        The method's reason, if it declined the task.
    by_draw : array, shape (draws,), or None
        The score of each data set.
    sizes : array, shape (draws,), or None
        The rms true value of each, which tells whether two scores come from the same data sets.
    level : float or None
        The level of the intervals, if the method gave any.
    timed_out : int
        The number of data sets that timed out.
    worst_pull : float or None
        The pull of the largest size, with its sign.
    worst_draw : int or None
        The number of the data set that gave it, for `draw_problem`.
    wild : bool
        Whether the task is of the suite "wild".
    """

    task: str
    method: str
    metrics: Metrics | None = None
    failure: str | None = None
    pulls: Array | None = None
    declined: str | None = None
    by_draw: Array | None = None
    sizes: Array | None = None
    level: float | None = None
    timed_out: int = 0
    worst_pull: float | None = None
    worst_draw: int | None = None
    wild: bool = False

    @property
    def honest(self) -> bool | None:
        """Whether the errors hold, or None without `metrics`.

        They do not if significantly less than 90% of the results lie within 2σ, or intervals fall 5% short of
        their level. On a wild task, neither may significantly more than 1% lie beyond 4σ.
        """
        if not self.metrics:
            return None
        shortfalls = [_falls_short(self.metrics.coverage_2, HONEST)]
        if self.metrics.interval_coverage and self.level:
            shortfalls.append(_falls_short(self.metrics.interval_coverage, self.level - 0.05))
        if self.wild and self.pulls is not None:
            shortfalls.append(_too_many_far(self.metrics.beyond_4, self.pulls))
        return not any(shortfalls)

    def row(self) -> Row:
        """Give plain values, as `o3val score --json` prints them. A metric's error has its name with "_error"."""
        row: Row = {"task": self.task, "method": self.method, "failure": self.failure}
        for metric in fields(Metrics):
            found = getattr(self.metrics, metric.name, None)
            name = ROW_NAMES.get(metric.name, metric.name)
            row[name] = found.value if found else None
            row[f"{name}_error"] = found.error if found else None
        for name in "declined", "honest", "level", "timed_out", "worst_pull", "worst_draw":
            row[name] = getattr(self, name)
        row["scores"] = None if self.by_draw is None else self.by_draw.tolist()
        return row


def _falls_short(share: Estimate, least: float) -> bool:
    return share.value + SIGNIFICANT * share.error < least


def _too_many_far(share: Estimate, pulls: Array) -> bool:
    """Say whether clearly too many results are far off.

    A few draws that are all wrong scatter widely. So the error is capped at the most that `RARE` could give.
    """
    draws = np.count_nonzero(~np.isnan(pulls).all(axis=1))
    error = min(share.error, np.sqrt(RARE * (1 - RARE) / draws))
    return bool(share.value - SIGNIFICANT * error > RARE)


def over_draws(values: Array, counted: Array | None = None) -> Estimate:
    """Average the `counted` entries of draws x energies. The error is from the scatter between draws."""
    values = values.reshape(len(values), -1)
    counted = np.ones(values.shape, bool) if counted is None else counted
    sums = np.where(counted, values, 0).sum(axis=1)
    counts = counted.sum(axis=1)
    mean = sums.sum() / counts.sum()
    if len(values) < 2:
        return Estimate(float(mean), abs(float(mean)))
    scatter = np.std(sums - mean * counts, ddof=1) / counts.mean()
    return Estimate(float(mean), float(scatter / np.sqrt(len(values))))


def root_mean(squares: Array, counted: Array | None = None) -> Estimate:
    """Take the square root of `over_draws`."""
    mean = over_draws(squares, counted)
    root = mean.value**0.5
    return Estimate(root, mean.error / (2 * root) if root else 0.0)


def geometric_mean(by_draw: Array) -> Estimate:
    logarithm = over_draws(np.log(by_draw + 1e-300))
    mean = float(np.exp(logarithm.value))
    return Estimate(mean, mean * logarithm.error)


def _share(hits: Array, counted: Array) -> Estimate:
    share = over_draws(hits, counted)
    return Estimate(share.value, max(share.error, 1 / int(counted.sum())))  # no miss seen is not none possible


def evaluate_answers(
    task: str, method: str, answers: Sequence[Answer | Decline | None], truth: Array, *, wild: bool = False
) -> Score:
    """Compare the answers with `truth`, which is draws x energies.

    None stands for a draw that timed out. It counts as outside every error bar, with the worst score of the others.
    """
    given = [each for each in answers if isinstance(each, Answer)]
    answered = np.array([isinstance(each, Answer) for each in answers])
    late = np.array([each is None for each in answers])
    usable = np.zeros(truth.shape, bool)
    for number, answer in zip(np.flatnonzero(answered), given, strict=True):
        usable[number] = np.logical_not(answer.unusable)
    if not usable.any():
        reasons = [str(each) for each in answers if isinstance(each, Decline)]
        return Score(task, method, declined=reasons[0] if reasons else "it marked every result as unusable")
    levels = {each.level for each in given}
    if len(levels) > 1:
        return Score(task, method, failure="its answers must all be errors, or all intervals of one level")
    level = levels.pop()

    sizes = np.sqrt((truth**2).mean(axis=1))
    miss, errors = np.zeros(truth.shape), np.ones(truth.shape)
    miss[answered] = ([each.values for each in given] - truth[answered]) / sizes[answered, None]
    errors[answered] = np.maximum([each.errors for each in given] / sizes[answered, None], 1e-100)
    pulls = np.where(usable, np.clip(miss / errors, -1e50, 1e50), np.nan)
    scores = crps(miss, errors) if level is None else _like_crps(level) * interval_score(miss, errors, level)
    by_draw = np.where(usable, scores, UNANSWERED).mean(axis=1)
    by_draw[late] = by_draw[~late].max()

    distance = np.abs(pulls)  # every comparison with NaN is false
    judged = usable | late[:, None]
    average = geometric_mean if wild else over_draws
    in_use = usable.any(axis=1)
    metrics = Metrics(
        coverage_1=_share(distance < 1, judged),
        coverage_2=_share(distance < 2, judged),
        pull_rms=root_mean(pulls[in_use] ** 2, usable[in_use]),
        bias=over_draws(miss[in_use], usable[in_use]),
        relative_error=average(errors[in_use].mean(axis=1, where=usable[in_use])),
        score=average(by_draw),
        cpu_seconds=over_draws(np.array([each.seconds for each in given])),
        interval_coverage=_share(distance <= sigmas_at(level), judged) if level else None,
        interval_score=average(by_draw / _like_crps(level)) if level else None,
        beyond_4=_share(distance > FAR, usable),
        usable=over_draws(usable),
    )
    worst = np.unravel_index(np.nanargmax(distance), truth.shape)
    return Score(
        task,
        method,
        metrics,
        pulls=pulls[answered],
        by_draw=by_draw,
        sizes=sizes,
        level=level,
        timed_out=int(late.sum()),
        worst_pull=float(pulls[worst]),
        worst_draw=int(worst[0]),
        wild=wild,
    )
