"""lsdensities 0.0.3 as a method: `o3val score examples/lsdensities_method.py:method --timeout 600`.

It runs that package's own search for a plateau in λ, with the settings of its example scripts, and
quotes its total error. `LsDensities` is one solve at a given λ, for comparisons of speed.
"""

import contextlib
import io
import tempfile

import numpy as np
from lsdensities.core import A0_mp, Smatrix_mp
from lsdensities.InverseProblemWrapper import AlgorithmParameters, InverseProblemWrapper
from lsdensities.transform import h_Et_mp_Eslice, y_combine_central_Eslice_mp
from lsdensities.utils.rhoMath import invert_matrix_ge
from lsdensities.utils.rhoUtils import Inputs, MatrixBundle, Obs
from mpmath import mp

import o3val

SEARCH = {"lambdaMax": 1e4, "lambdaStep": 5e3, "lambdaScanCap": 8, "lambdaMin": 5e-2, "comparisonRatio": 0.3}
BOOTSTRAP, MISMATCH = 300, 0.1


def _inputs(slices, period, threshold, width):
    mp.dps = 64
    inputs = Inputs()
    inputs.time_extent, inputs.tmax, inputs.periodicity = period, slices, "COSH"
    inputs.sigma, inputs.e0, inputs.num_boot, inputs.A0cut = float(width), float(threshold), BOOTSTRAP, MISMATCH
    inputs.assign_values()
    return inputs


class LsDensities:
    """For samples of τ = 1, 2, …, on a periodic axis."""

    def __init__(self, samples, *, period, threshold, width):
        self.inputs = inputs = _inputs(samples.shape[1], period, threshold, width)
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
    count, slices = problem.samples.shape
    if problem.axis != "exp" or problem.kernel != "g" or problem.times[-1] != slices or count <= slices:
        raise o3val.Decline(
            "it needs the default basis, a Gaussian, every slice from 1 on, and more samples than slices"
        )
    inputs = _inputs(slices, problem.period, problem.threshold, problem.width)
    picks = np.random.default_rng(0).integers(count, size=(BOOTSTRAP, count))
    data = Obs(T=slices + 1, tmax=slices, nms=BOOTSTRAP, is_resampled=True)
    data.sample[:, 1:] = problem.samples[picks].mean(axis=1)  # its column 0 is t = 0, which is never used
    data.evaluate()
    data.evaluate_covmatrix()
    data.fill_mp_sample()
    bundle = MatrixBundle(data.mpcov, bnorm=mp.mpf(data.central[1]) ** 2)
    with tempfile.TemporaryDirectory() as inputs.logpath, contextlib.redirect_stdout(io.StringIO()):
        search = InverseProblemWrapper(inputs, AlgorithmParameters(**SEARCH), bundle, data, problem.energies)
        search.prepareHLT()
        search.run()
    return search.rhoResultHLT, search.rho_quadrature_err_HLT
