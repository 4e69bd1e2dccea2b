"""Closure tests of the way from smeared densities to ρ(E), on densities other than the O(3) one."""

from dataclasses import replace

import numpy as np
import pytest

from o3val.analysis import Targets, continuum_limit, zero_width
from o3val.scoring.metrics import over_draws
from o3val.validation import closure


def test_series_matches_the_smearing_of_a_smooth_density_at_small_widths(claim):
    spectrum, energy = closure.FAMILIES["falling"](np.random.default_rng(0)), 6.0
    kernel, width = np.repeat(list(zero_width.STRETCH), 3), np.tile([0.05, 0.1, 0.15], 3)
    matrix = zero_width.expansion_matrix(width, kernel, 4)
    values = spectrum.smeared(energy, width, kernel)
    parameters = np.linalg.lstsq(matrix, values)[0]
    claim.between(
        "joint fit: residual over the effect of smearing",
        np.ptp(matrix @ parameters - values) / np.ptp(values),
        high=0.01,
    )
    claim.equals("joint fit of g, c1, c2 at small ε", parameters[0], spectrum.density(energy), rel=1e-6)


def test_analysis_closes_on_mock_ensembles_and_beats_the_papers_fit(study, seed, claim):
    families = enumerate(closure.FAMILIES)
    trials = [t for i, f in families for t in closure.closure_trials(study.lattices, f, trials=3, seed=seed + i)]
    misses, errors = closure.closure_results(trials, zero_width.CLOSING)
    for sigmas, least in (1, 0.65), (2, 0.93):
        share = over_draws(np.abs(misses) < sigmas * errors)
        claim.between(f"mock ensembles: share within {sigmas}σ", share.value, low=least - 3 * share.error)
    claim.between("mock ensembles: median error at E = 40", np.median(errors[:, -1]), high=0.04)
    paper_misses, _ = closure.closure_results(trials, zero_width.PAPER)
    ratio = np.abs(paper_misses[:, 2:]).mean() / np.abs(misses[:, 2:]).mean()
    claim.between("control: the correlated fit's miss over ours, E ≥ 12", ratio, low=1.5)


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_a_real_volume_effect_enters_the_budget(study, claim):
    finest, targets = study.lattices["A4"], Targets.broadcast(10, 10, "g")
    larger = replace(finest, data=replace(finest.data, mean=0.9 * finest.data.mean))
    continuum = continuum_limit(study.spacings, targets, doubled_L=larger, doubled_T=finest, lam=0.999)
    budget = continuum.budget()
    claim.equals("a planted Δ_L of 10%", budget.finite_L[0], 0.1 * continuum.on_lattices[-1].rho[0], rel=0.01)
    assert budget.finite_T[0] == 0 and budget.error[0] > budget.finite_L[0]
