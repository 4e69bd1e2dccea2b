import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.checkout import ROOT
from tests.support.moved import Comparisons


@pytest.fixture
def stored(request):
    return Comparisons(request.node)


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """What the program of 0.6.0 prints under today's version, and under "folder" where it has written its files."""
    folder, path = tmp_path_factory.mktemp("program"), Path(__file__).with_name("v0.6") / "program.py"
    printed = subprocess.check_output([sys.executable, path], cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)})
    return json.loads(printed) | {"folder": folder}
