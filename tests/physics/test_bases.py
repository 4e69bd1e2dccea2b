"""HLT on the other time axes, against correlators that are written out from their definitions."""

import mpmath
import numpy as np
import pytest

from o3val import KERNELS, Correlator, reconstruct
from o3val.scoring.synthetic import draw_samples, model_covariance
from tests.support import statements
from tests.support.axes import AXES, FORMULAE, MAIN, PARTNER, T, written_out

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


@statements.NOISY
@pytest.mark.parametrize("lam", ["star", "calibrated"])
@pytest.mark.parametrize(("basis", "partner"), AXES)
def test_each_basis_recovers_its_poles_from_unfolded_samples(basis, partner, lam, rng, claim):
    t = np.arange(T)
    mean, size = written_out(basis, t)
    samples = draw_samples(rng, mean, model_covariance(size, t, level=1e-7, growth=0, memory=3), 300)
    result = reconstruct(samples, 0.35, 0.4, basis=basis, partner=partner, period=T, e0=0.2, lam=lam)
    truth = sum(weight * KERNELS["g"](energy, 0.35, 0.4) for energy, weight in (PARTNER if partner else MAIN))
    blunt = "an oscillating partner is seen through every second slice" if (basis, partner) == AXES[-1] else None
    name = f"ρ, {basis}{', partner' * partner}, λ {lam}"
    claim.agrees(name, result.rho[0], truth, result.error[0], precision=0.06, blunt=blunt)


@statements.MINIMUM
@pytest.mark.parametrize(("basis", "partner", "e0"), [*((*axis, 0.2) for axis in AXES), ("thermal", False, 0.0)])
def test_both_solvers_agree_with_quadrature_in_mpmath(basis, partner, e0, claim):
    times, lam = [1, 2, 3, 5, 16, 19] if basis == "baryon" else [1, 2, 3, 4, 6, 9], 0.3
    mean, size = written_out(basis, np.array(times))
    covariance = model_covariance(size, np.array(times), level=1e-3, growth=0, memory=2)
    mp = mpmath.mp.clone()
    mp.dps = 20
    nodes = [
        (x, w)
        for a, b in [(e0, 0.6), (0.6, 2), (2, 8), (8, 30)]
        for x, w in mpmath.calculus.quadrature.GaussLegendre(mp).get_nodes(mp.mpf(a), mp.mpf(b), 4, 80)
    ]
    branches = [mp.matrix([[f(x, t, mp) * mp.sqrt(w) for t in times] for x, w in nodes]) for f in FORMULAE[basis]]
    delta = mp.matrix([mp.npdf(x, e0, 0.3) * mp.sqrt(w) for x, w in nodes])
    A, B = sum((b.T * b for b in branches), mp.zeros(6)), mp.matrix(covariance.tolist()) * (delta.T * delta)[0]
    g = np.array(mp.lu_solve((1 - lam) * A + lam * B, (1 - lam) * branches[partner].T * delta).tolist(), float)[:, 0]
    data = Correlator.from_mean(mean, covariance, times=times, period=T)
    options = {"basis": basis, "partner": partner, "e0": e0, "lam": lam, "norm": 1}
    fast, slow = (reconstruct(data, e0, 0.3, solver=name, **options) for name in ("double", "arb"))
    misses = [abs(each.rho[0] - g @ mean) / each.stat[0] for each in (fast, slow)]
    claim.at_most(f"miss in σ, {basis}{', partner' * partner}, E0 = {e0}", max(misses), 1e-5)
    assert slow.sys == pytest.approx(fast.sys, rel=1e-5)
    assert slow.reconstructed_kernel([0, 0.5]) == pytest.approx(fast.reconstructed_kernel([0, 0.5]), rel=1e-5)
