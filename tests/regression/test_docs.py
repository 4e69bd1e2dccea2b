"""The manual's examples run, and what it names exists."""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_the_tutorial_runs(o3val):
    blocks = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    names = {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            outcome = o3val(*shlex.split(line)[1:])
            assert outcome.code == 0, outcome.err
    assert len(blocks) >= 5 and names["result"].plateau.all() and Path("density.png").exists()


def test_the_scoring_example_passes(o3val):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / "docs/scoring.md").read_text(), re.DOTALL):
        exec(code, names)
    names["test_my_method_is_honest"]()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_tests_and_functions_exist(page):
    text, tests = page.read_text(), "".join(path.read_text() for path in ROOT.glob("tests/*/test_*.py"))
    for link in re.findall(r"\]\((?!http)([^)#]+)", re.sub("`.*?`", "", text)):
        assert (page.parent / link).exists(), link
    for name in set(re.findall(r"`(test_\w+)[`\[]", text)):
        assert f"def {name}(" in tests, name
    for module, name in re.findall(r"`([\w/]+\.py):(\w+)`", text):
        path = ROOT / "o3val" / module
        assert module == "file.py" or re.search(rf"(def|class) {name}\b", path.read_text()), name
