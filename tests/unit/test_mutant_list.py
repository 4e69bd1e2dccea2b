import pytest

from studies.mutants import MUTANTS, ROOT


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_mutant_still_applies_to_the_source(mutant):
    assert (ROOT / "o3val" / mutant.file).read_text().count(mutant.right) == 1
    file, _, test = mutant.targets[0].partition("::")
    assert f"def {test}" in (ROOT / file).read_text()


def test_the_errors_outside_the_further_methods_are_left_to_the_physics_tests_alone():
    for mutant in MUTANTS:
        if not mutant.name.startswith(("bounds:", "bayes:")):
            assert all(target.startswith("tests/physics") for target in mutant.targets), mutant.name
