"""Samples that are correlated at a later lag only, as streams are that were stored step by step."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import o3val
from o3val import reference
from o3val.autocorrelation import later_correlation
from o3val.data.prepared import prepare

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
TIMES = np.arange(32)
STATES = np.array([np.exp(-m * TIMES) + np.exp(-m * (32 - TIMES)) for m in (0.3, 0.8)])


def streams(rng):
    return lfilter([0.6], [1, -0.8], rng.normal(size=(120, 8, 2)), axis=0)[20:]


def sources(rng):
    return 0.9 * rng.normal(size=(1, 200, 2)) + 0.44 * rng.normal(size=(4, 200, 2))


def samples_of(weights, rng):
    return (1 + 0.2 * weights.reshape(-1, 2)) @ STATES * (1 + 1e-4 * rng.normal(size=(weights.size // 2, 32)))


@pytest.mark.parametrize("method", ["hlt", "bounds", "bayes", "tsvd"])
@pytest.mark.parametrize(("draw", "lag"), [(streams, 8), (sources, 200)])
def test_every_method_names_the_lag(draw, lag, method, rng):
    options = {"prior": "smooth"} if method == "bayes" else {}
    result = o3val.reconstruct(samples_of(draw(rng), rng), 0.3, 0.2, period=32, e0=0.25, method=method, **options)
    assert any(f"at the lag {lag}," in warning for warning in result.warnings)


@pytest.mark.parametrize("draw", [streams, sources])
def test_the_advice_restores_the_errors(draw, rng):
    """The error of the first slice against the scatter of its mean over many runs."""
    rows = samples_of(draw(rng), rng)
    [advice] = re.findall(r"np\.concatenate.*\)", " ".join(prepare(rows, period=32).warnings))
    reordered = prepare(eval(advice, {"np": np, "rows": rows}), period=32)
    scatter = np.std([0.2 * draw(rng).mean(axis=(0, 1)) @ STATES[:, 1] for _ in range(400)])
    error = np.linalg.norm(reordered.covariance.blocks[:, 0])
    assert not any("lag" in warning for warning in reordered.warnings)
    assert 0.6 * scatter < error < 1.5 * scatter and rows[:, 1].std() / np.sqrt(len(rows)) < 0.6 * scatter


@pytest.mark.parametrize("carry", [0, 0.9, 0.995, -0.7])
@pytest.mark.parametrize("count", [30, 300, 3000])
def test_ordinary_chains_draw_no_warning_even_with_heavy_tails(carry, count, rng):
    for columns in [1, 20] * 15:
        assert later_correlation(lfilter([1], [1, -carry], rng.standard_t(2, (count, columns)), axis=0)) is None


@pytest.mark.parametrize("path", sorted(reference.DIRECTORY.glob("*.h5")), ids=lambda path: path.stem)
def test_no_stored_ensemble_draws_it(path):
    data = o3val.read_correlator(path)
    for tmax in 12, 40, 2000:  # the most slices that a method takes
        assert not any("lag" in warning for warning in prepare(data, tmax=tmax).warnings)
