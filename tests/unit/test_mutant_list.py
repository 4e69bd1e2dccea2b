import pytest

from tests.mutants import MUTANTS, ROOT


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_mutant_still_applies_to_the_source(mutant):
    assert (ROOT / "o3val" / mutant.file).read_text().count(mutant.right) == 1
    assert (ROOT / f"tests/physics/test_{mutant.first}.py").exists()
