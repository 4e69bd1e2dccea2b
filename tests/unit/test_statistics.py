import numpy as np
import pytest
from scipy.signal import lfilter

from o3val import Estimate
from o3val.analysis.continuum import intercept_weights
from o3val.autocorrelation import autocorrelation_time


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.09612, 0.00171, "0.0961(17)"), (13.021, 0.449, "13.02(45)"), (-13.02, 4.5, "-13.0(4.5)"),
     (1.0, 0.0999, "1.00(10)"), (1.1209e-5, 1.9e-8, "1.1209(19)e-5"), (12345.0, 678.0, "1.234(68)e4"),
     (3.0, 920.0, "0.0(9.2)e2"), (0.25, 0.0, "0.25")],
)  # fmt: skip
def test_estimates_print_with_two_digits_of_error(value, error, text):
    assert str(Estimate(value, error)) == text


@pytest.mark.parametrize("carry", [0, 0.5, 0.9])
def test_autocorrelation_time_of_an_ar1_chain(carry):
    series = lfilter([1], [1, -carry], np.random.default_rng(0).standard_normal(200_000))
    tau = (1 + carry) / (1 - carry) / 2
    assert autocorrelation_time(series) == pytest.approx(tau, abs=4 * tau * np.sqrt(16 * tau / series.size))


def test_intercept_weights_equal_a_weighted_fit():
    x, y, errors = np.array([1.0, 2, 4, 9]), np.array([3.0, 1, 4, 1.5]), np.array([0.3, 0.1, 0.2, 0.5])
    assert intercept_weights(x, errors) @ y == pytest.approx(np.polyfit(x, y, 1, w=1 / errors)[1])
