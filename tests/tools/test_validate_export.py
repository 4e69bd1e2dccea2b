"""`o3val validate --export`: the verdict through files is that of a function, and no broken folder is judged."""

import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import o3val as library
from o3val import validate
from o3val.runner import exchange
from o3val.validation.method import export
from o3val.validation.method.questions import Questions
from o3val.validation.paper.study import Study
from tests.support.methods import EXAMPLES, at_widths, hlt

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("one_study")]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problems")
    export.export_questions(Questions(Study(), 5, consecutive=False), folder, force=False)
    return folder


@pytest.fixture
def folder(exported):
    """That export, without the replies of another test."""
    for path in [*exported.glob("*/*.result.txt"), *exported.glob("*/declined.txt")]:
        path.unlink()
    return exported


def keep_widths(folder, *widths, box=False):
    """Decline all other tasks, and give the problems of these, as far as a slow method would answer them."""
    kept = [path for path in folder.glob("*-width-*") if float(path.name.rpartition("-")[2]) in widths]
    for path in set(filter(Path.is_dir, folder.iterdir())) - {*kept, box and folder / "box"}:
        (path / "declined.txt").write_text("not this one")
    return [path for task in folder.iterdir() for path in task.glob("*.json") if not (task / "declined.txt").exists()]


def test_the_folder_has_its_size(folder):
    assert sum(path.stat().st_size for path in folder.glob("*/*")) < 250e6


def test_one_honest_width_passes_with_the_same_results_as_a_function(folder, o3val):
    for path in [path for path in keep_widths(folder, 4) if int(path.stem) < 60]:
        content = {key: np.array(v) if isinstance(v, list) else v for key, v in json.loads(path.read_text()).items()}
        problem = library.Problem(**content | {"samples": np.loadtxt(path.with_name(content["samples"]))})
        np.savetxt(path.with_suffix(".result.txt"), np.transpose(hlt(problem)))
    through_files, direct = validate(str(folder)), validate(at_widths(hlt, 4), seed=5, workers=0)
    assert "passes at ε = 4 m only" in through_files.heading and "did not need: 40" in str(through_files)
    for found, expected in zip(through_files.checks, direct.checks, strict=True):
        assert found.measured == pytest.approx(expected.measured, rel=1e-7)
    (folder / "changed-width-4/01.result.txt").unlink()
    assert "changed-width-4/01.result.txt is missing" in str(validate(str(folder)))
    assert o3val("validate --seed 6 --method", folder).refused("seed 5")
    assert o3val("score", folder).refused("o3val validate --method")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_program_in_c_passes(folder):
    program = folder.parent / "ridge"
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", EXAMPLES / "ridge.c", "-o", program, "-lm"], check=True)
    subprocess.run([program, *keep_widths(folder, 1, 16, box=True)], check=True)
    verdict = validate(str(folder))
    assert verdict and verdict.widths == [1, 16], verdict
    assert [each["ensemble"] for each in verdict.curves["plain"].rows()[0]["lattices"]] == ["A1", "A2", "A3", "A4"]


@pytest.fixture
def short(monkeypatch):
    """Exports of two problems for each task, which are quick to write."""
    whole = export._makers
    tasks = "box", "redrawn-width-2"
    monkeypatch.setattr(export, "_makers", lambda q: {p: m for p, m in whole(q).items() if p[0] in tasks and p[1] < 2})


def test_an_interrupted_export_is_refused_and_can_be_run_again(short, o3val, monkeypatch):
    def interrupted(place, *rest, files=exchange._files):
        if place == ("redrawn-width-2", 1):
            raise KeyboardInterrupt
        return files(place, *rest)

    assert o3val("validate --export problems --seed 1").code == 0
    with monkeypatch.context() as patch:
        patch.setattr(exchange, "_files", interrupted)
        assert o3val("validate --export problems --seed 2").code != 0
    assert o3val("validate --method problems").refused("incomplete", "interrupted")
    assert "with seed 2" in o3val("validate --export problems").err
    assert "is missing" in str(validate("problems"))


def test_an_export_that_lacks_a_problem_or_mixes_seeds_is_refused(short, o3val):
    for seed in 1, 2:
        assert o3val(f"validate --export {seed} --seed {seed}").code == 0
    shutil.copy("2/redrawn-width-2/01.samples.txt", "1/redrawn-width-2")
    assert o3val("validate --method 1").refused("mixes exports", "redrawn-width-2/01.samples.txt")
    Path("2/box/00.json").unlink()
    assert o3val("validate --method 2").refused("incomplete", "box/00.json")


def test_so_are_the_tasks_of_score(o3val):
    for seed in 1, 2:
        assert o3val(f"score --tasks close-poles --draws 2 --export {seed} --seed {seed}").code == 0
    shutil.copy("2/close-poles/01.json", "1/close-poles")
    assert o3val("score 1").refused("mixes exports")
