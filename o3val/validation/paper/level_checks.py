"""The checks on the measured levels: the theory agrees with them, and its rivals do not."""

from dataclasses import astuple

import numpy as np

from o3val.analysis.levels import NUMBERS, QUANTITIES, TIMES
from o3val.check import Agreement, Comparison, Exclusion
from o3val.formats.stored.ensemble import Ensemble
from o3val.statistics import estimate
from o3val.types import Array
from o3val.validation.paper.analysis import Study
from o3val.validation.paper.levels import COARSE, rival_phase_shifts, weights_without_slope
from o3val.validation.paper.published import EXCLUDED, FRESH, STORED

LABELS = [f"n = {n}" for n in NUMBERS]


def level_checks(study: Study) -> list[Comparison]:
    """Compare the continuum limit of the energies, the phase shifts and the weights with Eqs. (C3) to (C6)."""
    limit = study.levels["continuum"]
    names = [f"levels at mL = {limit.mL:g}: {name.replace('_', ' ')}" for name in QUANTITIES]
    rows = zip(names, limit.values, limit.exact, limit.error, strict=True)
    return [Agreement(name, value, exact, error, STORED, labels=LABELS) for name, value, exact, error in rows]


def rival_checks(study: Study) -> list[Comparison]:
    """Exclude other phase shifts on each level, and the weights without dδ/dk on the first, where that term is largest.

    A phase shift is defined up to a multiple of π, so the distance to a rival is the least such difference.
    """
    limit = study.levels["continuum"]
    _, phase_shift, weight = limit.values
    _, phase_error, weight_error = limit.error
    energy = limit.exact.energy
    checks = []
    for name, rival in rival_phase_shifts(energy).items():
        distance = np.abs((phase_shift - rival + np.pi / 2) % np.pi - np.pi / 2)
        checks.append(Exclusion(f"distance of δ from {name}", distance, 0, phase_error, EXCLUDED, labels=LABELS))
    excess = weights_without_slope(energy, limit.mL)[0] - weight[0]
    return [*checks, Exclusion("excess of the first weight without dδ/dk", excess, 0, weight_error[0])]


def _diagonals(ensemble: Ensemble, lag: int) -> dict[str, Array]:
    """Pick the correlators that dominate the three levels, each as bins x `NUMBERS`."""
    at_lag = {name: bins[:, lag - 1] for name, bins in ensemble.pairs.items()}
    return {
        "one particle": at_lag["one_particle"][:, NUMBERS],
        "two particles": at_lag["pair_matrix"][:, NUMBERS - 1, NUMBERS - 1],
        "two particles with the current": at_lag["pair_current"][:, NUMBERS - 1],
    }


def fresh_level_checks(study: Study, fresh: Ensemble) -> list[Comparison]:
    """Compare the correlators of a fresh run with the stored ones, at the first time of the analysis."""
    checks: list[Comparison] = []
    stored = _diagonals(study.ensemble(COARSE), TIMES[0])
    for name, bins in _diagonals(fresh, TIMES[0]).items():
        new, new_error = np.transpose([astuple(estimate(column)) for column in bins.T])
        old, old_error = np.transpose([astuple(estimate(column)) for column in stored[name].T])
        error = np.hypot(new_error, old_error)
        checks.append(Agreement(f"fresh {COARSE}: {name} against stored", new, old, error, FRESH, labels=LABELS))
    return checks
