"""The manual's examples run, and what it names exists."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from o3val import analysis, exact
from tests.support.checkout import ROOT, copy_of_the_project, run_pytest

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def run_page(page, o3val):
    """Runs its Python, its scripts and its o3val commands. Returns the names defined, and the other commands."""
    names, others = {}, []
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL):
        if language == "python":
            exec(code, names)
            continue
        for program, *words in (shlex.split(line, comments=True) for line in code.replace("\\\n", " ").splitlines()):
            if program == "o3val":
                outcome = o3val(*words)
                assert outcome.code == 0, outcome.err
            elif program == "python":
                subprocess.run([sys.executable, *words], check=True)
            else:
                others.append(" ".join([program, *words]))
    return names, others


def test_the_tutorial_runs(o3val):
    names, others = run_page("docs/tutorial.md", o3val)
    assert not others and names["result"].plateau.all() and Path("density.png").exists()
    assert all(Path(name).exists() for name in ("pion.png", "density.json", "run.h5"))  # every block ran


def test_the_readme_runs(o3val, one_study):
    for folder in "examples", "reference_data":
        Path(folder).symlink_to(ROOT / folder)
    names, others = run_page("README.md", o3val)
    assert names["result"].plateau.all() and Path("rho.png").exists() and Path("o3val-report/report.html").exists()
    assert Path("o3val-spins-report/report.html").exists() and not others


def test_the_worked_example_finds_the_exact_density_by_both_recipes(o3val):
    names, _ = run_page("docs/api.md", o3val)
    for limit in names["ours"], names["papers"]:
        rho = analysis.zero_width_limit(limit)
        assert np.all(np.abs(rho.value - exact.density(rho.energy)) < 4 * rho.error), rho
        assert np.all(rho.error < 0.5 * rho.value) and Path(f"zero_width_{limit.recipe}.png").exists()


def test_the_scoring_example_passes(o3val):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/scoring.md").read_text(), re.DOTALL):
        exec(code, names)
    names["test_my_method_has_correct_coverage"]()


def test_a_kernel_and_a_physics_test_can_be_added_as_the_manual_says(tmp_path):
    """Each block of the example begins with the name of the file that it is added to."""
    page, project = (ROOT / "docs/development.md").read_text("utf-8"), copy_of_the_project(tmp_path)
    blocks = re.findall(r"```python\n# (\S+)\n(.*?)```", page, re.DOTALL)
    for name, code in blocks:
        with (project / name).open("a", encoding="utf-8") as file:
            file.write(f"\n\n{code}")
    run = run_pytest(project, "tests/physics", "-n0", "-v", "--statement", "smearing kernels", "-k", "c3")
    assert len(blocks) == 3 and run.returncode == 0, run.stdout
    assert "pass  The kernel c3 has the variance" in run.stdout and run.stdout.count("c3] PASSED") == 1
    assert run.stdout.count("[c3-") == 3  # Table I, at three energies
    shifts = "(shift(6, 0.5, 'c3', 10, form=form) for form in ('levels', 'contour'))"
    code = f"from o3val.exact import finite_volume_shift as shift; print(*{shifts})"
    by_levels, by_contour = map(float, subprocess.check_output([sys.executable, "-c", code], cwd=project).split())
    assert by_levels == pytest.approx(by_contour, rel=1e-8)
    assert b"c3" in subprocess.check_output([sys.executable, "-m", "o3val", "reconstruct", "--help"], cwd=project)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_tests_and_functions_exist(page):
    text, tests = page.read_text(), "".join(path.read_text() for path in ROOT.glob("tests/*/test_*.py"))
    for link in re.findall(r"\]\((?!http)([^)#]+)", re.sub("`.*?`", "", text)):
        assert (page.parent / link).exists(), link
    for target in re.findall(r"(?m)(?:`|^)make ([\w-]+)", text):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text(), target
    for name in set(re.findall(r"`(test_\w+)[`\[]", text)):
        assert f"def {name}(" in tests, name
    for module, name in re.findall(r"`([\w/]+\.py):(\w+)`", text):
        path = ROOT / "o3val" / module
        assert module == "file.py" or re.search(rf"(def|class) {name}\b", path.read_text()), name


def test_the_table_of_equations_names_functions_of_the_textbook():
    sections = re.findall(r"(?s)## \[(\w+\.py)\](.*?)(?=\n## )", (ROOT / "docs/equations.md").read_text())
    assert len(sections) == len(list(ROOT.glob("tests/textbook/[a-z]*.py")))
    for file, table in sections:
        for cell in re.findall(r"(?m)^\|[^|]*\|([^|]*)\|", table):
            for name in re.findall(r"`(\w+)`", cell):
                assert f"def {name}(" in (ROOT / "tests/textbook" / file).read_text(), name
