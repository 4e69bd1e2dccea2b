import pytest

from studies.mutants import random_mutants
from studies.planted_errors import MUTANTS
from tests.support.checkout import ROOT


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_mutant_still_applies_to_the_source(mutant):
    assert (ROOT / "o3val" / mutant.file).read_text().count(mutant.right) == 1
    file, _, test = mutant.targets[0][0].partition("::")
    assert f"def {test}" in (ROOT / file).read_text()


def test_the_errors_outside_the_further_methods_are_left_to_the_physics_tests_alone():
    for mutant in MUTANTS:
        if not mutant.name.startswith(("bounds:", "bayes:")):
            assert all(target[0].startswith("tests/physics") for target in mutant.targets), mutant.name


def test_random_mutants_change_operators_constants_and_exponents_in_one_place():
    mutants = random_mutants(0, 100)
    assert {mutant.name.split()[0] for mutant in mutants} == {"operator", "constant", "exponent"}
    for mutant in mutants:
        source = (ROOT / "o3val" / mutant.file).read_text("utf-8")
        assert source.count(mutant.right) == 1 and mutant.wrong != mutant.right
        compile(source.replace(mutant.right, mutant.wrong), mutant.file, "exec")
