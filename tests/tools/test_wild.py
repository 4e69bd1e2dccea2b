"""On problems in which nothing is fixed, no built-in method gives confident wrong numbers."""

import numpy as np
import pytest

from o3val import KERNELS, Correlator, DataWarning, reconstruct
from studies.wild import GROUPS, results

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
BRANCHES = {
    "baryon": [lambda w, t: np.exp(-w * t), lambda w, t: np.exp(-w * (64 - t))],
    "staggered": [lambda w, t, s=s: s**t * (np.exp(-w * t) + np.exp(-w * (64 - t))) for s in (1.0, -1.0)],
}


def on_wild(method, axes, seed, count):
    """Pulls and errors, each as draws x targets, with NaN where a result is marked as unusable."""
    return np.stack([results(method, task, seed, i) for task in GROUPS[axes] for i in range(count)], axis=1)[:2]


def holds(name, pulls, claim, *, sigmas=3, planted=4):
    """The same must fail with the errors divided by `planted`. Cautious errors need fewer `sigmas` of allowance."""
    draws = np.count_nonzero(~np.isnan(pulls).all(axis=1))
    sizes = np.abs(pulls[~np.isnan(pulls)])
    # A draw's results are correlated, so the allowances count two independent ones in each.
    few, many = sigmas * np.sqrt(np.array([0.01, 0.09]) / (2 * draws))
    claim.at_least(f"wild, {name}: share within 2σ", np.mean(sizes < 2), 0.9, allowance=many, rejects=0.8)
    claim.at_most(f"wild, {name}: share beyond 4σ", np.mean(sizes > 4), 0.01, allowance=few, rejects=0.05)
    assert np.mean(planted * sizes < 2) < 0.9 - many or np.mean(planted * sizes > 4) > 0.01 + few


@pytest.mark.parametrize("method", ["hlt", "hlt-calibrated", "bounds"])
def test_hlt_and_bounds_are_honest(method, effort, seed, claim):
    holds(method, on_wild(method, "default", seed, 12 * effort)[0], claim)


@pytest.mark.parametrize("method", ["hlt", "hlt-calibrated", "bounds"])
def test_they_are_so_on_the_other_time_axes(method, effort, seed, claim):
    holds(f"{method} on other axes", on_wild(method, "other axes", seed, 28 * effort)[0], claim, sigmas=2)


@pytest.mark.long
def test_bayes_is_honest_on_the_other_time_axes(seed, claim):
    """CI has single cases of them, in test_bayes.py and test_outside_data.py."""
    holds("bayes on other axes", on_wild("bayes", "other axes", seed, 40)[0], claim, sigmas=1, planted=6)


@pytest.mark.long
def test_bayes_is_honest_on_levels_of_any_spacing(seed, claim):
    """CI has the levels of three boxes, in test_bayes.py."""
    holds("bayes on levels", on_wild("bayes", "levels", seed, 64)[0], claim, sigmas=1)


def test_bayes_is_honest_answers_nine_in_ten_and_halves_the_errors_of_hlt(effort, seed, claim):
    """The gain is a median, since single gains span orders of magnitude.

    On n draws its logarithm scatters by 1.4/√n, as resampling the 300 draws of `studies.wild` shows. So a gain of
    1.2 fails here, and one of 1.6 under `make studies`.
    """
    pulls, errors = on_wild("bayes", "default", seed, 5 * effort)
    _, of_hlt = on_wild("hlt-calibrated", "default", seed, 5 * effort)
    holds("bayes", pulls, claim, sigmas=1, planted=6)
    claim.at_least("wild, bayes: share answered", np.mean(~np.isnan(pulls)), 0.9)
    gain = np.nanmedian(of_hlt / errors)  # where both are usable
    allowance = 2 * (1 - np.exp(-1.5 * 1.4 / np.sqrt(len(pulls))))
    rejects = 1.2 if effort == 1 else 1.6
    claim.at_least("wild: calibrated HLT's errors over those of bayes", gain, 2, allowance=allowance, rejects=rejects)


def test_hlt_marks_a_cauchy_tail_on_a_growing_density_but_not_a_gaussian(rng):
    t, omega = np.arange(4, 33), np.arange(0.3, 6, 0.002)
    mean = omega**4 @ np.exp(-np.outer(omega, t))
    data = Correlator.from_samples(mean * (1 + 1e-3 * rng.standard_normal((400, t.size))), times=t, period="open")
    with pytest.warns(DataWarning, match="density grows"):
        result = reconstruct(data, 0.5, 0.3, kernel=["c0", "g"], e0=0.3, lam="calibrated")
    pulls = (result.rho - [omega**4 @ KERNELS[name](omega, 0.5, 0.3) for name in result.kernel]) / result.error
    assert result.plateau.tolist() == [False, True] and pulls[0] < -4 and abs(pulls[1]) < 4


@pytest.mark.parametrize("partner", [False, True])
@pytest.mark.parametrize("basis", ["staggered", "baryon"])
def test_it_does_so_on_either_branch_of_the_other_bases(basis, partner, rng):
    t, omega = np.arange(4, 61), np.arange(0.3, 6, 0.002)
    densities = omega**4, 0.3 * (omega > 0.5) * omega**4
    mean = sum(
        density @ formula(omega[:, None], t) for density, formula in zip(densities, BRANCHES[basis], strict=True)
    )
    data = Correlator.from_samples(mean * (1 + 1e-3 * rng.standard_normal((400, t.size))), times=t, period=64)
    result = reconstruct(data, 0.7, 0.3, kernel="c0", e0=0.3, basis=basis, partner=partner, lam="calibrated")
    pull = (result.rho[0] - densities[partner] @ KERNELS["c0"](omega, 0.7, 0.3)) / result.error[0]
    assert not result.plateau[0] and pull < -4 and "density grows" in " ".join(result.warnings)


def test_where_the_slices_cannot_show_the_growth_a_long_tail_is_marked_too(rng):
    t, omega = np.arange(2, 33), np.arange(0.3, 6, 0.002)
    mean = omega**4 @ np.exp(-np.outer(omega, t)) - 600 * np.exp(-0.6 * t)  # changes its sign after the first slice
    data = Correlator.from_samples(mean * (1 + 1e-4 * rng.standard_normal((400, t.size))), times=t, period="open")
    result = reconstruct(data, 0.6, 0.3, kernel=["c0", "g"], e0=0.3, lam="calibrated")
    assert mean[0] * mean[2] < 0 and result.plateau.tolist() == [False, True]
    assert "three early slices of one sign" in " ".join(result.warnings)
