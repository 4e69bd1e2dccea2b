"""`make mutants`: plant one error at a time in a scratch copy, and see which test catches it.

Give words to run only the chosen errors whose names contain them, or `random SEED [COUNT]` for errors in lines that are
picked at random.
"""

import ast
import os
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from studies.planted_errors import MUTANTS, Mutant
from tests.support.checkout import ROOT, copy_of_the_project, run_pytest

CRASH, SURVIVED = "a crash", "SURVIVED"
TIME_LIMIT = 400  # seconds, after which a mutant counts as a crash; some make a loop endless
FORMULAE = {
    "exact/[!t]*.py": "textbook finite_volume form_factors kernel_expansion densities",
    "exact/tables.py": "textbook densities",
    "exact/transfer_matrix.py": "monte_carlo",
    "kernels.py": "kernel_expansion hlt",
    "lattice/*cluster*.py": "updates",
    "lattice/*estimator.py": "updates",
    "lattice/chain.py": "updates",
    "lattice/streams.py": "updates",
    "lattice/terms.py": "updates",
    "methods/hlt/*.py": "error_formulae bases textbook hlt",
    "analysis/*.py": "limits correlator_limit planted",
    "validation/paper/boxes.py": "planted",
    "validation/paper/analyses.py": "limits",
    "validation/paper/levels.py": "planted",
}
"""the files of the four components and of the analysis, each with the tests that most likely catch an error in it"""
SWAPS = {ast.Add: "+-", ast.Sub: "-+", ast.Mult: "*/", ast.Div: "/*"}
NO_FORMULAE = ast.Raise, ast.JoinedStr


def _formulae(node):
    """Walk the tree, but leave out messages, indices, and the functions that only check, warn or write a file."""
    if isinstance(node, NO_FORMULAE) or re.match("_?(warn|check|write)_", getattr(node, "name", None) or ""):
        return
    yield node
    for child in [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node):
        yield from _formulae(child)


def _changes(node, rng):
    """Yield each way to spoil a node: its kind, its line, the columns of the old text, and a function of that text."""
    factor = 1 + rng.choice([-1, 1]) * rng.uniform(0.02, 0.05)

    def scaled(number, kind):
        return kind, number.lineno, number.col_offset, number.end_col_offset, lambda _: f"{number.value * factor:.4g}"

    if isinstance(node, ast.Constant) and isinstance(node.value, float) and 1e-2 <= node.value <= 1e2:
        yield scaled(node, "constant")  # smaller and larger ones are tolerances and ranges
    if not isinstance(node, ast.BinOp):
        return
    if type(node.op) in SWAPS and node.left.end_lineno == node.right.lineno:
        between = node.left.end_col_offset, node.right.col_offset
        yield "operator", node.right.lineno, *between, lambda text: text.replace(*SWAPS[type(node.op)])
    for side in (node.left, node.right) if isinstance(node.op, ast.Mult | ast.Div | ast.Pow) else ():
        if isinstance(side, ast.Constant) and isinstance(side.value, int) and side.value:
            yield scaled(side, "exponent" if isinstance(node.op, ast.Pow) and side is node.right else "constant")


def random_mutants(seed, count):
    """Swap + with - or * with / in half of them, and change a constant or an exponent by 2 to 5% in the others."""
    rng, operators, numbers = random.Random(seed), [], []
    for pattern, tests in FORMULAE.items():
        for path in sorted((ROOT / "o3val").glob(pattern)):
            source, file = path.read_text("utf-8"), path.relative_to(ROOT / "o3val").as_posix()
            for node in _formulae(ast.parse(source)):
                for kind, number, start, end, change in _changes(node, rng):
                    line = source.split("\n")[number - 1]
                    before, old, after = (
                        line.encode()[a:b].decode() for a, b in [(0, start), (start, end), (end, None)]
                    )
                    changed = before + change(old) + after
                    if source.count(line) == 1:
                        mutant = Mutant(f"{kind} in {file}: `{changed.strip()}`", file, line, changed, tests)
                        (operators if kind == "operator" else numbers).append(mutant)
    return rng.sample(operators, count // 2) + rng.sample(numbers, count - count // 2)


def first_failure(copy, arguments):
    """The first failing test, or None. One that fails without a wrong number is marked as a crash."""
    options = ["-x", "-q", "-n0", "--tb=line"]
    try:
        run = run_pytest(copy, *options, *arguments, timeout=TIME_LIMIT, OPENBLAS_NUM_THREADS="1")
    except subprocess.TimeoutExpired:
        return CRASH
    failed = re.search(r"^FAILED \S+::(\w+).* - (AssertionError|assert|Failed:)", run.stdout, re.MULTILINE)
    return failed[1] if failed else CRASH if run.returncode else None


def trial(mutant):
    with tempfile.TemporaryDirectory() as folder:
        copy = copy_of_the_project(Path(folder))
        if mutant is None:
            return first_failure(copy, ["tests/physics"])
        path = copy / "o3val" / mutant.file
        path.write_text(path.read_text("utf-8").replace(mutant.right, mutant.wrong), "utf-8")
        return next(filter(None, (first_failure(copy, target) for target in mutant.targets)), SURVIVED)


def faults_of_the_list():
    """Yield a line for each chosen error that no longer fits the source or the tests."""
    for mutant in MUTANTS:
        source = ROOT / "o3val" / mutant.file
        if not source.exists() or source.read_text("utf-8").count(mutant.right) != 1:
            yield f"{mutant.name}: {mutant.file} does not hold {mutant.right!r} exactly once."
        file, _, test = mutant.targets[0][0].partition("::")
        if f"def {test}" not in (ROOT / file).read_text("utf-8"):
            yield f"{mutant.name}: {file} has no {test}."
        if not (file.startswith("tests/physics") or mutant.name.startswith(("bounds:", "bayes:"))):
            yield f"{mutant.name}: it must be caught by tests/physics alone."


def main(words):
    if faults := list(faults_of_the_list()):
        raise SystemExit("\n".join(["studies/planted_errors.py is out of date:", *faults]))
    if failure := not words and trial(None):
        raise SystemExit(f"{failure} fails without any mutant")
    if words[:1] == ["random"]:
        chosen = random_mutants(int(words[1]), int(words[2]) if words[2:] else 40)
    else:
        chosen = [mutant for mutant in MUTANTS if not words or any(word in mutant.name for word in words)]
    outcomes = Counter()
    print("| Planted error | Caught by |\n|---|---|")
    for mutant, catcher in zip(chosen, ThreadPoolExecutor(os.cpu_count()).map(trial, chosen), strict=True):
        outcomes[catcher if catcher in (CRASH, SURVIVED) else "assertion"] += 1
        print(f"| {mutant.name} | {catcher} |", flush=True)
    print(f"Of {len(chosen)}, {outcomes['assertion']} failed an assertion, {outcomes[CRASH]} crashed", end=" ")
    print(f"and {outcomes[SURVIVED]} survived.")
    return outcomes["assertion"] < len(chosen)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
