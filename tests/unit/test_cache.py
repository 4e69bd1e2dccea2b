"""The cache of the compiled kernels never runs old code, and never stays broken."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import o3val
from o3val.ensemble import OPERATORS
from o3val.methods.bayes.prior import KNOTS

KERNEL = """
from o3val.ensemble import OPERATORS
from o3val.jit import compiled
from o3val.methods.bayes import prior


@compiled
def total(x):
    return x + OPERATORS + prior.KNOTS
"""
REPORT = "from o3val.kernel import total; print(total(0), total(0.5), len(total.stats.cache_misses))"


@pytest.fixture
def package(tmp_path):
    """A copy of o3val without its cache, and with one more kernel that takes constants from two other folders."""
    copy = tmp_path / "o3val"
    shutil.copytree(Path(o3val.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "kernel.py").write_text(KERNEL)
    return copy


def run(package, before="", **env):
    """Gives the kernel's values for two signatures, and the number of those that had to be compiled."""
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | env
    command = [sys.executable, "-B", "-c", before + REPORT]
    return tuple(map(float, subprocess.check_output(command, cwd=package.parent, env=env).split()))


def append(path, line):
    path.write_text(f"{path.read_text('utf-8')}{line}\n", "utf-8")


def test_a_kernel_is_compiled_again_after_any_change_that_it_depends_on_and_no_other(package):
    total, _, compiled = run(package)
    assert compiled == 2
    append(package / "formats/read.py", "UNRELATED = 1")
    assert run(package) == (total, total + 0.5, 0)
    append(package / "ensemble.py", "OPERATORS += 1")
    assert run(package) == (total + 1, total + 1.5, 2)
    append(package / "methods/bayes/prior.py", "KNOTS += 2")
    assert run(package) == (total + 3, total + 3.5, 2)
    for indirect in "jit.py", "jit_cache.py", "errors.py":
        append(package / indirect, "CHANGED = 1")
        assert run(package)[2] == 2, indirect


def test_an_index_that_leads_to_another_signatures_code_is_mended(package):
    """That is what two processes leave, if they compile two signatures at once and both take the first file."""
    *values, _ = run(package)
    first, second = sorted(package.rglob("*.nbc"))
    shutil.copy(second, first)
    assert run(package) == (*values, 1)
    assert run(package) == (*values, 0)


@pytest.mark.parametrize("damage", ["*.nbi", "*.nbc", "in the way"])
def test_a_damaged_cache_is_done_without(damage, package):
    right = run(package)
    files = list(package.rglob("*.nb?" if damage == "in the way" else damage))
    for path in files:
        path.unlink()
        path.mkdir() if damage == "in the way" else path.touch()
    assert files and run(package) == right


def test_without_any_writable_cache_the_code_runs_uncached(package):
    """Root can write anywhere, so plain files stand where numba would make its folders."""
    home = package.with_name("home")
    for blocked in package / "__pycache__", home:
        blocked.touch()
    assert run(package, HOME=str(home), XDG_CACHE_HOME=str(home))[2] == 2


@pytest.mark.parametrize("gone", ["IndexDataCacheFile", "FunctionCache._impl_class", "Cache.cache_path"])
def test_a_numba_without_the_private_names_still_runs_the_code(gone, package):
    without = f"import numba.core.caching as caching; from numba import njit; del caching.{gone}; "
    assert run(package, without) == (OPERATORS + KNOTS, OPERATORS + KNOTS + 0.5, 2)
