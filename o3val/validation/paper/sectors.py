"""The sectors of four and six particles, weighed in t C(t) at short distances on the finest ensembles.

No inverse problem stands between the correlator and the form factors here. Shorter runs at β = 1.93 to 2.1 informed
the distances, the scale and the fits, which were fixed before the stored ensembles were analysed.
"""

import numpy as np

from o3val import exact
from o3val.analysis import Budget
from o3val.statistics import Estimate
from o3val.types import Array

FINE = ("F1", "F2", "F3")
DISTANCES = np.array([0.015, 0.02, 0.03, 0.05, 0.08, 0.12, 0.2, 0.3, 0.5, 0.8, 1.3, 2.0])  # m t
KNOWN = (2, 4, 6, 8)  # the numbers of particles
WEIGHED = (4, 6)


def exact_part(particles: int, distances: Array) -> Array:
    """Give what the states of so many particles add to t C(t)."""
    return distances * exact.spectrum(particles).correlator(distances)


def weigh(limit: Budget) -> dict[int, Estimate]:
    """Give each sector as measured at the shortest distance, which is the first of `limit`, over the exact one.

    The measured sector is what the others leave of t C(t). So the two ratios are one measurement, read in two ways.
    """
    parts = {n: float(exact_part(n, DISTANCES[0])) for n in KNOWN}
    excess = limit.value[0] - sum(parts.values())
    return {n: Estimate(1 + excess / parts[n], limit.error[0] / parts[n]) for n in WEIGHED}
