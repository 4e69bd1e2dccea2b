"""One interface for methods, results that print truthfully, and public names with real types."""

import subprocess
import sys
from typing import Annotated, TypedDict

import numpy as np
import pytest

import o3val as library
from o3val import Correlator, DataWarning, Estimate, InputError, analysis, reconstruct, reference, score
from o3val.methods.interface import Method, Result
from o3val.methods.options import Declared
from o3val.methods.reconstruction import METHODS
from o3val.statistics import interval_text, percent_text
from tests.support.examples import RIGHT, two_states


@pytest.fixture
def toy(monkeypatch):
    class Options(TypedDict):
        spread: Annotated[float, Declared(0.01, "The relative error.", limits=(0, 1))]

    def one_state(prepared, targets, options):
        t, values = prepared.data.times[:2], prepared.mean[:2]
        mass = np.log(values[0] / values[1]) / (t[1] - t[0])
        rho = values[0] * np.exp(mass * t[0]) * targets(np.array([mass]))[:, 0]
        return Result(rho=rho, error=options["spread"] * rho)

    monkeypatch.setitem(METHODS, "toy", Method("toy", Options, one_state))


def one_state(mass):
    return Correlator.from_samples(mass * two_states(range(12), period=None, masses=[mass]), period="open")


def test_a_new_method_works_everywhere(toy, o3val):
    result = reconstruct(one_state(0.3), 0.3, 0.2, method="toy", spread=0.02)
    assert result.rho == pytest.approx(0.3 / (0.2 * np.sqrt(2 * np.pi)), rel=0.01) and result.error == 0.02 * result.rho
    lattices = [analysis.Lattice(one_state(mass), 1.0, Estimate(mass, 0)) for mass in (0.4, 0.3, 0.2)]
    limit = analysis.continuum_limit(
        lattices, analysis.Targets.broadcast(1, 1, "g"), method=["toy"], threshold=0.5
    ).budget()
    assert abs(limit.value[0] - (2 * np.pi) ** -0.5) < limit.error[0] < 0.01
    [scored] = score("toy", tasks=["close-poles"], draws=2, workers=1)
    assert scored.failure is None and scored.honest is False
    np.save("data.npy", two_states(range(25)))
    assert o3val("reconstruct data.npy --energy 0.3 --width 0.2 --method toy,tsvd --plot p.png --out r.h5").code == 0


def test_methods_that_disagree_draw_a_warning(toy):
    with pytest.warns(DataWarning, match="hlt and toy disagree"):
        reconstruct(two_states(range(25)), 0.3, 0.2, period=48, method="hlt,toy")


@pytest.mark.parametrize("method", METHODS)
def test_every_result_has_an_interval_and_prints_what_it_claims(method):
    result = reconstruct(two_states(range(25)), 0.3, 0.2, period=48, method=method)
    (lower,), (upper,) = result.interval(0.95)
    assert lower - result.error[0] < RIGHT < upper + result.error[0] and upper - lower < RIGHT / 2
    if method == "bounds":
        shown = eval(str(result).split(": ")[1])
        assert shown[0] <= lower < upper <= shown[1] < shown[0] + 1.2 * (upper - lower)
        with pytest.raises(InputError, match="level"):
            result.interval(0.99)
    else:
        assert str(Estimate(result.rho[0], result.error[0])) in str(result)
        assert upper - lower == pytest.approx(2 * 1.96 * result.error[0], rel=0.3)


def test_intervals_print_rounded_outwards():
    assert interval_text(0.18149, 0.22601) == "[0.181, 0.227]" and interval_text(1.5, np.inf) == "[1.5, inf]"


def test_percentages_print_without_an_exponent():
    assert [percent_text(share) for share in (0, 0.00127, 0.996, 2.51)] == ["0%", "0.13%", "100%", "250%"]


def test_the_typed_example_names_everything_public():
    """`make lint` type-checks it, and fails on any expression of type Any."""
    text = (reference.DIRECTORY.parent / "tests/support/typed_example.py").read_text()
    for module in library, library.exact, library.analysis:
        assert not [name for name in module.__all__ if f"{module.__name__}.{name}" not in text]


def test_importing_loads_no_heavy_library_and_hlt_no_compiler():
    code = "import sys, o3val; a = 'numpy' in sys.modules; o3val.reconstruct; print(a, 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "False"]
