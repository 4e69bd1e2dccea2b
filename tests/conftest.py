"""The --seed option, the table of claims, and fixtures that several folders use."""

import json
import os
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from o3val import cli
from o3val.validation.study import Study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
SIGMAS = 4  # a false alarm once in 16,000 normal claims


def pytest_addoption(parser):
    parser.addoption("--seed", type=int, default=0, help="run the statistical tests on other random numbers")


def pytest_configure(config):
    config.addinivalue_line("markers", "seeded: depends on --seed")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "seed" in item.fixturenames:
            item.add_marker("seeded")


@pytest.fixture
def seed(request):
    """Different for each test and each --seed."""
    return zlib.crc32(f"{request.config.getoption('seed')} {request.node.name}".encode())


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


class Claims:
    """Assertions that also go into the closing table."""

    def __init__(self, properties):
        self._properties = properties

    def _record(self, name, measured, expected, pull, holds):
        self._properties.append(("claim", [name, measured, expected, pull]))
        assert holds, f"{name}: measured {measured}, expected {expected}, pull {pull or '-'}"

    def agrees(self, name, measured, expected, error, *, sigmas=SIGMAS, precision=np.inf):
        """Within `sigmas` errors, and with an error below `precision` times the expected value."""
        from o3val import Estimate

        pull = (measured - expected) / error
        holds = abs(pull) <= sigmas and (precision == np.inf or error <= precision * abs(expected))
        self._record(name, str(Estimate(measured, error)), f"{expected:.7g}", f"{pull:+.1f}", holds)

    def equals(self, name, measured, expected, *, rel):
        holds = abs(measured - expected) <= rel * abs(expected)
        self._record(name, f"{measured:.10g}", f"{expected:.10g}", "", holds)

    def between(self, name, measured, low=-np.inf, high=np.inf):
        bounds = f"≤ {high:.3g}" if low == -np.inf else f"≥ {low:.3g}" if high == np.inf else f"{low:.3g} to {high:.3g}"
        self._record(name, f"{measured:.4g}", bounds, "", low <= measured <= high)


@pytest.fixture
def claim(request):
    return Claims(request.node.user_properties)


def pytest_terminal_summary(terminalreporter):
    reports = sorted(
        (r for kind in ("passed", "failed") for r in terminalreporter.getreports(kind)), key=lambda r: r.location[:2]
    )
    rows = [row for report in reports for name, row in getattr(report, "user_properties", ()) if name == "claim"]
    if rows:
        terminalreporter.section("claims")
        rows.insert(0, ["claim", "measured", "expected", "pull"])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            terminalreporter.line(
                "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
            )


@pytest.fixture(scope="session")
def study():
    return Study()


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
def outside_data():
    """The folder of third-party correlators, which the project does not hold."""
    if not os.environ.get("O3VAL_DATA"):
        pytest.skip("O3VAL_DATA is not set")
    return Path(os.environ["O3VAL_DATA"])
