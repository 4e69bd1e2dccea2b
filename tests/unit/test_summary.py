"""The screen that ends a run of the physics tests, and the rules of a claim."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support import statements
from tests.support.claims import Claims
from tests.support.summary import gather, screen

TEXT = statements.DECAY.args[0]


def report_of(test):
    """Run a function of the claims as pytest would, and make the report of it."""
    node = SimpleNamespace(name="test_it", fixturenames=["seed"], user_properties=[("statement", TEXT)])
    try:
        test(Claims(node))
        crash = None
    except Exception as error:
        crash = SimpleNamespace(reprcrash=SimpleNamespace(message=repr(error)))
    place = {"location": ("file.py", 1), "nodeid": "file.py::test_it"}
    return SimpleNamespace(user_properties=node.user_properties, failed=bool(crash), longrepr=crash, **place)


def lines_of(*tests, verbose=False):
    return screen(gather(map(report_of, tests)), verbose=verbose)


def sharp(claim):
    claim.agrees("sharp rate", 1.002, 1, 0.005, symbol="rate")


def blunt(claim):
    claim.agrees("blunt rate", 1.3, 1, 0.1, symbol="rate", blunt="it is noisy")


def test_a_statement_shows_its_worst_claim_and_gives_reasons_only_if_asked():
    topic, line = lines_of(sharp, blunt)
    assert topic == "Finite volume"
    assert " ".join(line.split()) == f"pass {TEXT} App. C 2 rate 1.30(10), expected 1 sees 54%"
    assert lines_of(sharp, blunt, verbose=True)[2].strip() == "blunt rate sees 54%: it is noisy"


def test_a_failure_shows_its_numbers_and_its_test():
    _, line, numbers, test = lines_of(sharp, lambda claim: claim.agrees("wrong rate", 2, 1, 0.01))
    assert line.split()[0] == "FAIL"
    assert numbers.strip() == "wrong rate: measured 2 ± 0.01, expected 1, pull +100.0"
    assert test.strip() == "in file.py::test_it"


def test_a_test_that_fails_without_a_claim_fails_its_statement():
    _, line, words, _ = lines_of(sharp, lambda claim: 1 / 0)
    assert line.split()[0] == "FAIL" and "ZeroDivisionError" in words


def test_an_allowance_that_lets_the_wrong_value_pass_is_refused():
    assert not report_of(lambda claim: claim.at_least("gain", 2.5, 2, allowance=0.5, rejects=1)).failed
    assert report_of(lambda claim: claim.at_least("gain", 2.5, 2, allowance=1.3, rejects=1)).failed


def test_all_statements_fit_on_one_screen_and_each_has_a_test():
    lines_of_pytest = 16
    assert sum(1 + len(texts) for texts in statements.TOPICS.values()) + lines_of_pytest <= 50
    tests = "".join(path.read_text() for path in Path(statements.__file__).parents[1].glob("physics/*.py"))
    for name, value in vars(statements).items():
        assert not isinstance(value, pytest.MarkDecorator) or f"@statements.{name}\n" in tests, name
