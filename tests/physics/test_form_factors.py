"""The recursion against the axioms that it does not impose, and against closed forms."""

import numpy as np
import pytest

from o3val.exact import form_factors
from o3val.exact.phase_space import evaluate_polynomial, polynomial

POINT = np.array([0.31 + 0.2j, -0.47 + 0.9j, 0.12 - 0.6j, 0.83 + 0.4j, -0.25 - 0.3j, 0.56 + 1.3j, -0.7j, 0.9 - 1.1j])[
    :, None
]


def mismatch(left, right):
    return np.abs(left - right).max() / np.abs(right).max()


@pytest.mark.parametrize("n", [4, 6, 8])
def test_form_factor_obeys_exchange_in_its_first_two_slots(n, claim):
    x = POINT[:n]
    exchanged = form_factors.exchange(form_factors.form_factor(x[[1, 0, *range(2, n)]]), 0, x[0] - x[1])
    claim.at_most(f"n = {n}: violation of exchange", mismatch(exchanged, form_factors.form_factor(x)), 1e-10)


@pytest.mark.parametrize("n", [4, 6, 8])
def test_form_factor_is_cyclic(n, claim):
    x = POINT[:n]
    shifted = form_factors.form_factor([x[0] + 2, *x[1:]])
    rotated = np.moveaxis(form_factors.form_factor(np.roll(x, -1, axis=0)), n - 1, 0)
    claim.at_most(f"n = {n}: violation of cyclicity", mismatch(shifted, -rotated), 1e-10)


@pytest.mark.parametrize(
    ("theta", "expected"),
    [
        ([1.5, 0.5, -0.25, -2], 4.275747128929e5),
        ([2.5, 1, 0.5, -0.25, -1, -2], 3.800839860119e17),
        ([3, 2.5, 1, 0.5, -0.25, -1, -2, -2.75], 7.0074391873e36),
    ],
)
def test_squared_form_factor_is_symmetric_and_matches_an_independent_value(theta, expected, claim):
    values = form_factors.squared_form_factor(np.array([theta, np.roll(theta, 1), np.add(theta[::-1], 0.7)]).T)
    claim.equals(f"G({len(theta)}) at a point", values[0], expected, rel=1e-10)
    assert values == pytest.approx(values[0], rel=1e-10)


def test_two_and_four_particles_have_their_closed_forms(claim):
    theta = np.array([1.7, 0.4, -0.6, -1.5])  # with mean zero
    _, _, t2, t3, t4 = np.poly(-theta)

    def closed(power):
        pi = np.pi
        return (
            -4 * (6 * t2**3 + 9 * t3**2 + 40 * t2 * t4)
            + 8 * pi**2 * (25 * t2**2 + 44 * t4)
            - 448 * pi**power * t2
            + 272 * pi**6
        )

    recursion = form_factors.squared_form_factor(theta[:, None])[0]
    claim.equals("G(2)", form_factors.squared_form_factor(theta[:2, None])[0], 2, rel=1e-14)
    claim.equals("G(4), recursion against the corrected closed form", recursion, closed(4), rel=1e-12)
    claim.equals(
        "G(4), stored against the corrected closed form",
        evaluate_polynomial(theta, *polynomial(4)),
        closed(4),
        rel=1e-12,
    )
    assert abs(closed(2) / recursion - 1) > 0.1  # as printed


def test_stored_six_particle_polynomial_equals_the_recursion(claim):
    theta = np.array([4.0, 2.2, 0.3, -0.1, -1.4, -5.0])
    expected = form_factors.squared_form_factor(theta[:, None])[0]
    claim.equals("G(6), stored against the recursion", evaluate_polynomial(theta, *polynomial(6)), expected, rel=1e-10)
    claim.equals("G(6) at rest", evaluate_polynomial(np.zeros(6), *polynomial(6)), 9265536 * np.pi**20, rel=1e-13)
    assert len(polynomial(6)[1]) == 151
