"""A scratch copy of the project, in which a test may change the source and run pytest."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def copy_of_the_project(folder):
    """The compiled kernels are copied too, so that only those are compiled again which a change reaches."""
    for name in "o3val", "tests", "studies", "benchmarks", "reference_data", "docs", "examples":
        shutil.copytree(ROOT / name, folder / name)
    for path in filter(Path.is_file, ROOT.iterdir()):
        shutil.copy(path, folder)
    return folder


def run_pytest(project, *arguments, timeout=None, **env):
    """A debugger that comes up is told to go on."""
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    env = os.environ | {"COLUMNS": "400", "PYTHONUTF8": "1"} | env
    options = {"input": "continue\n", "capture_output": True, "encoding": "utf-8"}
    return subprocess.run(command, cwd=project, env=env, timeout=timeout, **options)
