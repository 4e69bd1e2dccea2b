"""Comparing what version 0.1.0 wrote with what is written today."""

from pathlib import Path

import pytest

OLD = Path(__file__).parent / "regression" / "v0.1"
# An error that is left of large cancellations: 0.1.0 itself moves it by 5e-4 from one processor to another.
ROUGH = "/density/reconstruction"


def assert_keeps(old, new, path=""):
    """Every field is still there with its value. New fields may join."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert_keeps(old[key], new[key], f"{path}/{key}")
    elif isinstance(old, list):
        for i, pair in enumerate(zip(old, new, strict=True)):
            assert_keeps(*pair, f"{path}/{i}")
    else:
        tolerance = 1e-2 if path.startswith(ROUGH) else 1e-4
        assert new == (pytest.approx(old, rel=tolerance, abs=1e-14) if isinstance(old, float) else old), path
