"""The continuum limit of t C(t), against a plain calculation of each step."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from o3val import Correlator, Estimate, exact
from o3val.analysis import Lattice, correlator_limit
from o3val.exact.finite_volume import length_effect, thermal_effect
from tests.support import statements
from tests.textbook import fits
from tests.textbook.chains import error_of_a_chain

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
MASSES, BETAS = np.array([0.06, 0.05, 0.03, 0.02]), np.array([1.58, 1.61, 1.69, 1.76])
ML, MT, DISTANCE = 9.6, 12, 0.16


def mock(m, beta, rng):
    """Samples with cutoff effects, in a box whose sides differ."""
    L, T = round(ML / m), 2 * round(MT / m / 2)
    t = np.arange(1, T // 2 + 1)
    mean = m * exact.spectrum().correlator(m * t, m * T) * (1 + 0.2 * beta / t**2)
    noise = 1e-3 * rng.standard_normal((100, t.size)).cumsum(axis=1)
    return Lattice(Correlator.from_samples(mean * (1 + noise), times=t, period=T), beta, m, (T, L), own_scale=True)


def plain_values(lattice, sides="LT", free=True, nodes=4):
    """Give the function from a mean of C to t C(t) at the distance, in units of that correlator's own m⋆."""
    (T, L), m, t = lattice.size, lattice.mass.value, lattice.data.times
    image = exact.spectrum().correlator(m * (T - t))
    effects = {"L": length_effect(m * t, m * L), "T": thermal_effect(m * t, m * T) + image}
    factor = np.array([fits.free_cutoff_effect(tau) for tau in t]) if free else 1

    def value(mean):
        correlator = (mean - m * sum(effects[side] for side in sides)) / factor
        unit = brentq(lambda place: fits.scaled_correlator(correlator, place, nodes) - 0.046615, 0.8 / m, 1.2 / m)
        return fits.scaled_correlator(correlator, DISTANCE * unit, nodes)

    return value


@statements.CONTINUUM_FIT
def test_the_limit_of_the_correlator_and_each_of_its_errors(claim):
    """The distance has fewer than 16 slices on the coarsest lattice, which is left out."""
    rng = np.random.default_rng(1)
    lattices = [mock(m, beta, rng) for m, beta in zip(MASSES, BETAS, strict=True)]
    budget, lattices = correlator_limit(lattices, DISTANCE), lattices[1:]
    errors = []
    for each in lattices:
        value = plain_values(each)
        errors.append(error_of_a_chain([1e3 * value(each.data.mean + 1e-3 * row) for row in each.data.deviations]))
    claim.equals("errors of t C(t) on the lattices", budget.points.errors[1:, 0], np.array(errors), rel=1e-3)

    weights = np.array(
        [fits.continuum_weights(MASSES[1:], BETAS[1:], budget.points.errors[1:, 0], r) for r in (3, 0, 6)]
    )

    def limits(**steps):
        return weights @ [plain_values(each, **steps)(each.data.mean) for each in lattices]

    quoted = limits()
    claim.equals("t C(t) at a = 0", budget.value[0], quoted[0], rel=1e-6)
    expected = {
        "statistical": np.linalg.norm(weights[0] * errors),
        "continuum": np.ptp([*quoted, *limits(free=False)]),
        "finite_L": abs(limits(sides="T")[0] - quoted[0]),
        "finite_T": abs(limits(sides="L")[0] - quoted[0]),
        "interpolation": abs(limits(nodes=6)[0] - quoted[0]),
    }
    for name, error in expected.items():
        claim.equals(f"{name} of t C(t)", getattr(budget, name)[0], error, rel=2e-3)


@statements.CONTINUUM_FIT
def test_the_limit_of_another_theorys_correlator_holds_the_error_of_its_scales(claim):
    """C(t) = exp(-3t) in units of the scale, with the mass dimension three, and a small cutoff effect in a²."""
    t, lattices = np.arange(1, 41), []
    for m in 0.1, 0.07, 0.05:
        mean = m**3 * np.exp(-3 * m * t) * (1 + m**2 / 10)
        data = Correlator.from_mean(mean, np.diag(1e-7 * mean) ** 2, times=t, period="open")
        lattices.append(Lattice(data, 1.0, Estimate(m, 1e-4 * m)))
    budget = correlator_limit(lattices, 1.1, dimension=2)
    claim.equals("t C(t) of one state", budget.value[0], 1.1 * np.exp(-3.3), rel=1e-4)
    shifts = []
    for moved in lattices:
        higher = replace(moved, mass=Estimate(1.0001 * moved.mass.value, moved.mass.error))
        others = [higher if each is moved else each for each in lattices]
        shifts.append(correlator_limit(others, 1.1, dimension=2).value - budget.value)
    claim.equals("scale of t C(t)", budget.scale[0], np.linalg.norm(shifts), rel=0.02)
