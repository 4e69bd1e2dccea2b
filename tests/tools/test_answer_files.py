"""What a program in another language may write into NN.result.txt."""

import pytest

from o3val.runner.answer_table import parse_answer
from o3val.runner.problem import MethodError


@pytest.mark.parametrize(
    "text",
    [
        "0.3 0.01\n0.2 0.02\n",
        "\n0.3,0.01\n0.2,0.02\n,\n",
        "0,3;0,01\n0,2;0,02",
        "3.0D-01\t1.0D-02  # the first\n2.0D-01\t2.0D-02\n",
        "value error\n0.3 0.01\n0.2 0.02\n",
        "Results of my program, version 2\nrho drho\n0.3 0.01\n0.2 0.02\n",
        "My results,\n,\nvalue,error\n0.3,0.01\n0.2,0.02\n",
        "value,error\n-,-\n0.3,0.01\n0.2,0.02\n",
        "value error\n----- -----\n0.3 0.01\n0.2 0.02\n",
        "error value\n0.01 0.3\n0.02 0.2\n",
        "# sigma rho\n0.01 0.3\n0.02 0.2\n",
        "# err rho\n0.01,0.3\n0.02,0.2\n",
        '"std","mean"\n0.01,0.3\n0.02,0.2\n',
    ],
)
def test_values_and_errors_are_read_under_any_header_that_is_clear(text):
    answer = parse_answer(text, 2)
    assert (answer.values.tolist(), answer.errors.tolist()) == ([0.3, 0.2], [0.01, 0.02])


def test_intervals_follow_their_header_too():
    answer = parse_answer("level upper lower\n0.9 0.4 0.2\n0.9 0.3 0.1\n", 2)
    assert answer.values == pytest.approx([0.3, 0.2]) and answer.level == 0.9


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("nan nan\n0.2 0.02\n", "line 1, column 1: 'nan' is not a finite number"),
        ("value error\n0.3 NaN\n0.2 0.02\n", "line 2, column 2: 'NaN'"),
        ("NA,NA\n0.2,0.02\n", "line 1, column 1: 'NA'"),
        ("-nan(ind) 0.01\n0.2 0.02\n", "line 1, column 1"),
        ("0.3x 0.01\n0.2 0.02\n", "line 1, column 1: '0.3x'"),
        (",0.01\n0.2,0.02\n", "line 1, column 1: the cell is empty"),
        ("0.3,\n0.2,0.02\n", "line 1, column 2: the cell is empty"),
        (",\n0.2,0.02\n", "line 1, column 1: the cell is empty"),
        ("error thing\n0.01 0.3\n0.02 0.2\n", "Write them as: value error"),
        ("energy rho\n0.3 0.01\n0.2 0.02\n", "Write them as: value error"),
        ("0.3 0.3 0.01\n0.5 0.2 0.02\n", "wrong shape"),
        ("0.3 0.01\n", "wrong shape"),
        ("", "wrong shape"),
    ],
)
def test_anything_else_is_named(text, words):
    with pytest.raises(MethodError, match=words):
        parse_answer(text, 2)
