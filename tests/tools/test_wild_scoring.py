"""The rules by which the suite `wild` finds confident wrong numbers."""

import numpy as np
import pytest

from o3val import Decline, InputError, draw_problem, score
from o3val.runner.problem import Answer
from o3val.scoring.metrics import evaluate_answers
from o3val.scoring.tasks import Plan


def with_far_misses(count, *, wild):
    """A hundred draws of four results. One result in each of the first draws is 9σ off, and one of them 20σ."""
    values = np.ones((100, 4))
    values[:count, 2] += 0.9
    values[3, 2] = -1
    return evaluate_answers("", "", [Answer(each, np.full(4, 0.1)) for each in values], np.ones((100, 4)), wild=wild)


def test_clearly_more_than_one_percent_beyond_four_errors_is_dishonest_on_wild_alone():
    found = with_far_misses(20, wild=True)
    assert found.metrics.coverage_2.value == pytest.approx(0.95) and found.row()["beyond_4sigma"] == pytest.approx(0.05)
    assert (found.worst_pull, found.worst_draw, found.honest) == (pytest.approx(-20), 3, False)
    assert with_far_misses(20, wild=False).honest and with_far_misses(5, wild=True).honest


def cautious(problem):
    if problem.kernel != "g":
        raise Decline("Gaussians only")
    size = problem.energies.size
    values = np.ma.masked_array(np.full(size, 1e9), mask=np.arange(size) >= 2)
    return values, np.where(values.mask, np.nan, 1e9)


def test_a_method_may_decline_single_draws_and_mark_single_results():
    [found] = score(cautious, tasks=["wild-flat"], workers=0)
    gaussians = sum(draw_problem("wild-flat", 0, number)[0].kernel == "g" for number in range(20))
    assert found.metrics.usable.value == pytest.approx(gaussians / 20 / 4) and found.metrics.coverage_2.value == 1
    assert "NaN" in score(cautious, tasks=["close-poles"], workers=0)[0].failure


@pytest.mark.parametrize("task", ["wild-growing", "o3-real"])
def test_the_printed_call_gives_the_worst_problem_back(task, o3val):
    import o3val as library

    printed = o3val(f"score tsvd --tasks {task} --draws 4 --seed 3 --workers 0").out
    [call] = [line.strip() for line in printed.splitlines() if "draw_problem" in line]
    problem, truth = eval(call, {"o3val": library})
    [found] = score("tsvd", tasks=[task], draws=4, seed=3, workers=0)
    expected, _ = Plan(3, 4, [task]).draw(task, found.worst_draw)
    assert np.array_equal(problem.samples, expected.samples) and truth.shape == problem.energies.shape


def test_a_stretch_of_a_real_chain_must_exist():
    with pytest.raises(InputError, match="from 0 to 19"):
        draw_problem("o3-real", 0, 20)
