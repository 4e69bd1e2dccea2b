"""Comparing what an earlier version wrote with what is written today."""

import re
from pathlib import Path

import numpy as np
import pytest

OLD = Path(__file__).parents[1] / "regression" / "v0.1"
# An error that is left of large cancellations: 0.1.0 itself moves it by 5e-4 from one processor to another.
ROUGH = "/density/reconstruction"
# Bootstrap samples were off centre before 0.4.0. They keep their distances from each other.
BOOTSTRAP = re.compile(r"/bootstrap|/arrays \d+/2")
CHANGED = {"version", "resolution"}  # the last is now that of a check's least sensitive point, and was of its most


def assert_keeps(old, new, path=""):
    """Every field is still there with its value. New fields may join."""
    if BOOTSTRAP.fullmatch(path):
        assert np.diff(new, axis=0) == pytest.approx(np.diff(old, axis=0), abs=1e-4 * np.abs(old).max()), path
    elif isinstance(old, dict):
        for key in old.keys() - CHANGED:
            assert_keeps(old[key], new[key], f"{path}/{key}")
    elif isinstance(old, list):
        for i, pair in enumerate(zip(old, new, strict=True)):
            assert_keeps(*pair, f"{path}/{i}")
    else:
        tolerance = 1e-2 if path.startswith(ROUGH) else 1e-4
        assert new == (pytest.approx(old, rel=tolerance, abs=1e-14) if isinstance(old, float) else old), path
