"""The screen that ends a run of the physics tests, and the rules of a claim."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support import statements
from tests.support.checkout import ROOT, copy_of_the_project, run_pytest
from tests.support.claims import Claims

HEAD = "import os\nimport numpy as np\nimport pytest\nfrom tests.support import statements\n"
FIRST = """
@statements.DECAY
def test_sharp(claim):
    claim.agrees("sharp rate", 1.015, 1, 0.005)

@statements.DECAY
def test_blunt(claim):
    claim.agrees("rate", *np.array([[2.03, 1.1], [2, 1], [0.01, 0.1]]), labels="ab", blunt="it is noisy")

@statements.KINK
def test_range(claim):
    claim.between("power", 2.3, 1.6, 2.4)
"""
SECOND = """
@statements.DECAY
@pytest.mark.parametrize("n", [1, 2, pytest.param(3, marks=pytest.mark.long)])
def test_more(n):
    assert n

@statements.WARD
def test_breaks(claim):
    how = os.environ.get("HOW")
    claim.agrees("sum", 2 if how == "number" else 1, 1, 0.01)
    assert how != "assertion"
    if how == "crash":
        os._exit(1)
    if how == "skip":
        pytest.skip()
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A copy whose tests/physics holds only the two files above."""
    root = copy_of_the_project(tmp_path_factory.mktemp("project"))
    for path in (root / "tests/physics").glob("*.py"):
        path.unlink()
    for name, text in {"first": FIRST, "second": SECOND}.items():
        (root / f"tests/physics/test_{name}.py").write_text(HEAD + text)
    return root


def screen(project, *arguments, **env):
    """The lines of the summary, with single spaces."""
    printed = run_pytest(project, *arguments, **env).stdout.partition("what was validated")[2]
    return [" ".join(line.split()) for line in printed.partition("\n=")[0].splitlines()[1:]]


def line_of(statement, lines):
    [line] = [line for line in lines if statement.args[0] in line]
    return line.replace(statement.args[0], "…")


def test_a_line_has_the_value_and_the_sensitivity_of_one_point_and_a_range_is_shown_as_one(project):
    lines = screen(project, "tests/physics", "-n0", "-v", "--claims", "claims.json")
    assert line_of(statements.DECAY, lines) == "pass … App. C 2 rate, b: 1.10(10), expected 1 sensitivity 45%"
    assert line_of(statements.KINK, lines) == "pass … App. C 2 power: 2.3, allowed 1.6 to 2.4"
    assert "rate has 45%: it is noisy" in lines
    assert len(json.loads((project / "claims.json").read_text())) == 4


@pytest.mark.parametrize(
    ("arguments", "outcome"),
    [
        (["tests/physics/test_first.py"], "partial, 2 of 4"),
        (["tests/physics", "-n0", "-k", "sharp"], "partial, 1 of 4"),
    ],
)
def test_a_statement_of_which_only_some_tests_ran_says_so(arguments, outcome, project):
    assert line_of(statements.DECAY, screen(project, *arguments)).startswith(f"{outcome} …")


def test_a_topic_or_a_statement_is_selected_by_its_name(project):
    lines = screen(project, "tests/physics", "-n0", "--statement", "finite volume")
    assert [line.split()[0] for line in lines] == ["Finite", "pass", "pass"]
    lines = screen(project, "tests/physics", "-n0", "--statement", "ward identity", "--statement", "KINK", HOW="skip")
    assert len(lines) == 4 and line_of(statements.WARD, lines).startswith("partial, 0 of 1")
    assert "Topics: Exact densities" in run_pytest(project, "--statement", "no such thing").stderr


@pytest.mark.parametrize(
    ("how", "option", "words"),
    [
        ("number", "-n0", "sum: measured 2 ± 0.01, expected 1, pull +100.0"),
        ("assertion", "--pdb", "assert 'assertion' != 'assertion'"),
        pytest.param("crash", "-n2 --max-worker-restart=1", "crashed", marks=pytest.mark.long),
    ],
)
def test_a_failure_shows_its_cause_and_its_test_and_spares_the_other_lines(how, option, words, project):
    lines = screen(project, "tests/physics", *option.split(), HOW=how)
    failed = lines.index(f"FAIL {statements.WARD.args[0]} (36)")
    assert words in lines[failed + 1] and lines[failed + 2] == "in tests/physics/test_second.py::test_breaks"
    assert line_of(statements.KINK, lines).startswith("pass")


def test_an_allowance_or_a_tolerance_that_leaves_no_power_is_refused():
    claim = Claims(SimpleNamespace(name="", user_properties=[]))
    claim.at_least("gain", 2.5, 2, allowance=0.5, rejects=1)
    with pytest.raises(AssertionError, match="no power"):
        claim.at_least("gain", 2.5, 2, allowance=1.3, rejects=1)
    with pytest.raises(AssertionError, match="no power"):
        claim.never_differs("update", lambda factor: [False], sensitivity=0.1)
    with pytest.raises(AssertionError, match="sharpen it, or say why"):
        claim.agrees("rate", 1, 1, 0.1)


def test_each_statement_has_a_test():
    tests = "".join(path.read_text("utf-8") for path in Path(ROOT, "tests/physics").glob("*.py"))
    for name, value in vars(statements).items():
        assert not isinstance(value, pytest.MarkDecorator) or f"statements.{name}" in tests, name
