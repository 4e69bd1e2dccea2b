from studies.mutants import random_mutants
from tests.support.checkout import ROOT


def test_random_mutants_change_operators_constants_and_exponents_in_one_place():
    mutants = random_mutants(0, 100)
    assert {mutant.name.split()[0] for mutant in mutants} == {"operator", "constant", "exponent"}
    for mutant in mutants:
        source = (ROOT / "o3val" / mutant.file).read_text("utf-8")
        assert source.count(mutant.right) == 1 and mutant.wrong != mutant.right
        compile(source.replace(mutant.right, mutant.wrong), mutant.file, "exec")
