"""Real correlators from other projects. O3VAL_DATA names their folder (docs/development.md)."""

import numpy as np
import pytest

from o3val import read_correlator, reconstruct


@pytest.mark.parametrize("source", [["etas.data"], ["etas-Ds.h5", "--key", "etas"]])
def test_eta_s_gives_its_fitted_ground_state(source, o3val, outside_data):
    """With the paper's norm the statistical error alone covers it. The default's λ⋆ is larger, and needs `sys`."""
    line = "reconstruct --energy 0.416 --width 0.2 --e0 0.3 --json", outside_data / source[0], *source[1:]
    [default], [paper] = o3val(*line).rows, o3val(*line, "--norm", "1").rows
    assert abs(paper["rho"] - 0.0961) < 2 * paper["stat"] < 0.005 and paper["plateau"]
    assert abs(default["rho"] - 0.0961) < 2 * default["error"] < 2 * paper["error"] and default["plateau"]


def test_oscillating_states_draw_a_warning(o3val, outside_data):
    outcome = o3val("reconstruct --key Ds --energy 1.2 --width 0.3 --e0 1 --json", outside_data / "etas-Ds.h5")
    assert "--basis staggered" in outcome.err and not outcome.rows[0]["plateau"]


@pytest.mark.parametrize("method", ["hlt", "hlt --lambda calibrated", "bounds", "bayes"])
@pytest.mark.parametrize(
    ("file", "options", "fit", "error"),
    [
        ("etas.data", "--energy 0.416 --width 0.2 --e0 0.3 --tmin 2", 0.0961, 0.001),
        ("etab.h5", "--key 1s0.ll --first-time 1 --period open --energy 0.256 --width 0.2", 0.520, 0.002),
        ("etas-Ds.h5", "--key Ds --basis staggered --energy 1.2 --width 0.25 --tmin 2", 0.089, 0.002),
    ],
)
def test_every_method_agrees_with_the_published_fits(method, file, options, fit, error, o3val, outside_data):
    [row] = o3val(f"reconstruct {options} --method {method} --json", outside_data / file).rows
    sigmas = 1 if method == "bounds" else 2
    assert abs(row["rho"] - fit) < sigmas * np.hypot(row["error"], error) < 0.15 * fit


@pytest.mark.parametrize("name", ["f_A", "f_P"])
def test_schroedinger_functional_data_are_open_and_do_not_oscillate(name, o3val, outside_data):
    pytest.importorskip("pyerrors")
    outcome = o3val("reconstruct --energy 0.2 --width 0.2 --period open", outside_data / f"{name}.json.gz")
    assert outcome.code == 0 and "oscillates" not in outcome.err


def test_a_long_table_with_two_candidates_is_read_with_its_roles(o3val, outside_data):
    assert o3val("inspect --json", outside_data / "corr_pure.dat").refused("--columns t,re,_,_,_,_,cfg")
    rows = o3val("inspect --columns t,re,im,_,_,_,cfg --period 64 --json", outside_data / "corr_pure.dat").rows
    assert (rows[0]["t"], rows[0]["mean"]) == (10, pytest.approx(0.01685, abs=1e-5))
    assert abs(rows[10]["effective_mass"] - 0.294) < 3 * rows[10]["effective_mass_error"] < 0.02


def test_25_configurations_draw_a_warning(o3val, outside_data):
    pytest.importorskip("pyerrors")
    outcome = o3val(
        "reconstruct --key 0,0 --energy 1 --width 0.3 --norm 1 --json", outside_data / "matrix_correlator_V1V1.json.gz"
    )
    assert "singular" in outcome.err and outcome.rows[0]["stat"] > 1e-3


def test_a_sparse_tail_is_dropped(o3val, outside_data):
    options = "--energy 0.1343967 --width 0.0447989 --e0 0.0895978 --period 320 --tmax 160 --json"
    outcome = o3val(f"reconstruct {options}", outside_data / "o3_sparse_tail.npy")
    assert "hardly sampled" in outcome.err and abs(outcome.rows[0]["rho"] - 0.3178) < 2 * outcome.rows[0]["stat"] < 0.07


def test_an_improved_actions_first_slice_is_named_as_not_positive(o3val, outside_data):
    assert o3val("reconstruct --energy 0.4 --width 0.2 --method bounds", outside_data / "etas.data").refused("--tmin 2")


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_eta_s_and_d_s_keep_their_correlation_in_the_bootstrap(outside_data):
    results = [
        reconstruct(read_correlator(outside_data / "etas-Ds.h5", key=key), energy, 0.3, e0=e0, period=64, norm=1)
        for key, energy, e0 in (("etas", 0.416, 0.3), ("Ds", 1.2, 1))
    ]
    by_configuration = np.corrcoef([each.correlated()[:, 0] for each in results])[0, 1]
    by_bootstrap = np.corrcoef([each.bootstrap(4000)[:, 0] for each in results])[0, 1]
    assert results[0].settings["block"] != results[1].settings["block"]
    assert by_configuration > 0.2 and by_bootstrap == pytest.approx(by_configuration, abs=4 / 4000**0.5)
