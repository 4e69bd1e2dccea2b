"""lsdensities as a method: `o3val score examples/lsdensities_method.py:method --tasks few-samples --timeout 60`.

It drives lsdensities' matrices and solver at one fixed λ, and quotes the statistical error. That
package's own search for a plateau takes many solves, so this shows the interface, not its best result.
"""

import numpy as np
from lsdensities.core import A0_mp, Smatrix_mp
from lsdensities.transform import h_Et_mp_Eslice, y_combine_central_Eslice_mp
from lsdensities.utils.rhoMath import invert_matrix_ge
from lsdensities.utils.rhoUtils import Inputs
from mpmath import mp

LAMBDA = 0.5  # in o3val's convention


class LsDensities:
    """For samples of τ = 1, 2, …, on a periodic axis."""

    def __init__(self, samples, *, period, threshold, kernel, width):
        if kernel != "g":
            raise ValueError("this adapter takes the Gaussian kernel only")
        mp.dps = 64
        self.inputs = inputs = Inputs()
        inputs.time_extent, inputs.tmax, inputs.periodicity = period, samples.shape[1], "COSH"
        inputs.sigma, inputs.e0 = float(width), float(threshold)
        inputs.assign_values()
        self.matrix = Smatrix_mp(inputs.tmax, mp.mpf(0), inputs.mpe0, type="COSH", T=period)
        self.mean = mp.matrix(samples.mean(axis=0).tolist())
        self.covariance = mp.matrix((np.cov(samples.T) / len(samples)).tolist())

    def solve(self, energy, lam):
        """ρ and its statistical error."""
        energy, inputs = mp.mpf(float(energy)), self.inputs
        weight = A0_mp(energy, inputs.mpsigma, mp.mpf(0), inputs.mpe0) * lam / (1 - lam)
        g = h_Et_mp_Eslice(invert_matrix_ge(self.matrix + weight * self.covariance), inputs, energy, 0)
        return float(y_combine_central_Eslice_mp(g, self.mean, inputs)), float(mp.sqrt((g.T * self.covariance * g)[0]))


def method(problem):
    if not np.array_equal(problem.times, np.arange(1, len(problem.times) + 1)):
        raise ValueError("lsdensities needs every time slice from 1 on")
    options = {name: getattr(problem, name) for name in ("period", "threshold", "kernel", "width")}
    solver = LsDensities(problem.samples, **options)
    return np.transpose([solver.solve(energy, LAMBDA) for energy in problem.energies])
