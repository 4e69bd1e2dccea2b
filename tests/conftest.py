"""The options of the tests, the use of two cores, and fixtures that several folders use."""

import json
import os
import sys
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import is_hypothesis_test, settings

from o3val import cli
from o3val.cli.terminal import fit_terminal
from o3val.errors import in_the_command
from o3val.report import plotting
from o3val.threads import cores
from o3val.validation.method import validate
from o3val.validation.paper import study as stored
from o3val.validation.paper.study import Study
from tests.support.claims import Claims
from tests.support.legends import unnamed_curves
from tests.support.moved import MovedResults
from tests.support.summary import Summary

_cached_study = cache(Study)
settings.register_profile("seeded", deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="run the statistical tests on other random numbers")
    parser.addoption("--claims", metavar="FILE", type=Path, help="write every claim as JSON")
    parser.addoption("--accept", action="store_true", help="store the results of tests/regression that have moved")
    parser.addoption(
        "--statement",
        metavar="NAME",
        action="append",
        default=[],
        help="run only the physical statements with these words in their text or their topic, or with this mark",
    )


@pytest.hookimpl(tryfirst=True)
def pytest_cmdline_main(config):
    """Seed hypothesis, and run whole folders in two processes if pytest-xdist is there. -n 0, -s and --pdb keep one."""
    option = config.option
    if option.hypothesis_seed is None:
        option.hypothesis_seed = option.seed
    left_to_us = getattr(option, "numprocesses", 0) is None and not option.usepdb and option.capture != "no"
    if hasattr(config, "workerinput"):
        option.loadgroup = True  # a worker sees only the options that were typed
    elif left_to_us and cores() > 1 and all(Path(each).is_dir() for each in config.args):
        option.numprocesses = 2
    if getattr(option, "numprocesses", 0):
        option.dist = "loadgroup"
        option.benchmark_disable = True  # or pytest-benchmark warns that it cannot time in several processes
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the processes fill the cores already


def pytest_configure(config):
    fit_terminal()  # on Windows, a pipe would get the Greek letters of the summary as escapes
    config.pluginmanager.register(MovedResults(config))
    config.pluginmanager.register(Summary(config))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "seed" in item.fixturenames or is_hypothesis_test(item.obj):
            item.add_marker("seeded")
        # One process takes a whole file, and one all that share the study or the program, so that each runs once.
        is_shared = {"study", "program"} & set(item.fixturenames)
        item.add_marker(pytest.mark.xdist_group("study" if is_shared else item.path.stem))


@pytest.fixture
def seed(request):
    """Different for each test and each --seed."""
    return zlib.crc32(f"{request.config.getoption('seed')} {request.node.name}".encode())


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


@pytest.fixture(params=[1, pytest.param(8, marks=pytest.mark.long)], ids=["short", "long"])
def effort(request):
    """The factor on the size of a statistical study."""
    return request.param


@pytest.fixture
def claim(request):
    return Claims(request.node)


@pytest.fixture(scope="session")
def study():
    return _cached_study(None)


@pytest.fixture
def one_study(monkeypatch):
    """Lets every call of `validate` share the stored ensembles, which it would read and analyse afresh."""
    for module in validate, stored:
        monkeypatch.setattr(module, "Study", _cached_study)


@pytest.fixture(autouse=True)
def every_curve_has_a_legend_entry(monkeypatch):
    """Holds each figure that a test draws to that."""

    def checked(figure, kind, render=plotting.render):
        assert not unnamed_curves(figure)
        return render(figure, kind)

    monkeypatch.setattr(plotting, "render", checked)


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        return self.code == 2 and not self.out and all(word in self.err for word in words)


@pytest.fixture
def o3val(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)

    def run(line, *more):
        monkeypatch.setattr(sys, "argv", ["o3val", *line.split(), *map(str, more)])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def flags():
    """Messages name the command's flags, for tests that follow the advice of both the command and Python."""
    with in_the_command():
        yield


@pytest.fixture
def outside_data():
    """The folder of third-party correlators, which the project does not hold."""
    if not os.environ.get("O3VAL_DATA"):
        pytest.skip("O3VAL_DATA is not set")
    return Path(os.environ["O3VAL_DATA"])
