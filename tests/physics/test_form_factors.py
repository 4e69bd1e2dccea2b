"""The recursion against the axioms that it does not impose, and against closed forms."""

import numpy as np
import pytest

from o3val import exact
from o3val.exact import form_factors
from o3val.exact.phase_space import evaluate_polynomial, polynomial
from tests.support import statements

POINT = np.array([0.31 + 0.2j, -0.47 + 0.9j, 0.12 - 0.6j, 0.83 + 0.4j, -0.25 - 0.3j, 0.56 + 1.3j, -0.7j, 0.9 - 1.1j])[
    :, None
]


@statements.FORM_FACTORS
@pytest.mark.parametrize("n", [4, 6, 8])
def test_form_factor_obeys_exchange_in_its_first_two_slots(n, claim):
    x = POINT[:n]
    exchanged = form_factors.exchange(form_factors.form_factor(x[[1, 0, *range(2, n)]]), 0, x[0] - x[1])
    claim.matches(f"exchange, n = {n}", exchanged, form_factors.form_factor(x), rel=1e-10)


@statements.FORM_FACTORS
@pytest.mark.parametrize("n", [4, 6, 8])
def test_form_factor_is_cyclic(n, claim):
    x = POINT[:n]
    shifted = form_factors.form_factor([x[0] + 2, *x[1:]])
    rotated = np.moveaxis(form_factors.form_factor(np.roll(x, -1, axis=0)), n - 1, 0)
    claim.matches(f"cyclicity, n = {n}", shifted, -rotated, rel=1e-10)


@statements.FORM_FACTORS
@pytest.mark.parametrize(
    ("theta", "expected"),
    [
        ([2.5, 1, 0.5, -0.25, -1, -2], 3.800839860119e17),
        ([3, 2.5, 1, 0.5, -0.25, -1, -2, -2.75], 7.0074391873e36),
    ],
)
def test_squared_by_recursion_is_symmetric_and_matches_a_separate_program(theta, expected, claim):
    """The paper prints neither, and no short route exists. The values are from a separate program.

    It has the same recursion, so this test is independent of our code, but not of our reading of the axioms.
    """
    values = form_factors.squared_by_recursion(np.array([theta, np.roll(theta, 1), np.add(theta[::-1], 0.7)]).T)
    claim.equals(f"G({len(theta)}) at a point", values[0], expected, rel=1e-10)
    assert values == pytest.approx(values[0], rel=1e-10)
    assert exact.squared_form_factor([theta, theta]) == pytest.approx(values[:2], rel=1e-10)


@statements.FORM_FACTORS
def test_stored_six_particle_polynomial_equals_the_recursion(claim):
    theta = np.array([4.0, 2.2, 0.3, -0.1, -1.4, -5.0])
    expected = form_factors.squared_by_recursion(theta[:, None])[0]
    claim.equals("G(6), stored against the recursion", evaluate_polynomial(theta, *polynomial(6)), expected, rel=1e-10)
    # The value at rest and the number of terms are from that program too.
    claim.equals("G(6) at rest", evaluate_polynomial(np.zeros(6), *polynomial(6)), 9265536 * np.pi**20, rel=1e-13)
    assert len(polynomial(6)[1]) == 151


@statements.FORM_FACTORS
def test_the_exact_derivation_gives_the_printed_polynomial():
    """Eq. (A9), with the powers of τ₂, τ₃ and τ₄ as keys."""
    printed = {(3, 0, 0): -24, (0, 2, 0): -36, (1, 0, 1): -160, (2, 0, 0): 200, (0, 0, 1): 352, (1, 0, 0): -448}
    assert form_factors.derive_polynomial(4) == printed | {(0, 0, 0): 272}
