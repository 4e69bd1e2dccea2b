"""Real correlators from other projects. O3VAL_DATA names their folder (docs/development.md)."""

import pytest


@pytest.mark.parametrize("source", [["etas.data"], ["etas-Ds.h5", "--key", "etas"]])
def test_eta_s_gives_its_fitted_ground_state(source, o3val, outside_data):
    [row] = o3val("reconstruct --energy 0.416 --width 0.2 --e0 0.3 --json", outside_data / source[0], *source[1:]).rows
    assert abs(row["rho"] - 0.0961) < 2 * row["stat"] < 0.005 and row["plateau"]


def test_oscillating_states_draw_a_warning(o3val, outside_data):
    outcome = o3val("reconstruct --key Ds --energy 1.2 --width 0.3 --e0 1 --json", outside_data / "etas-Ds.h5")
    assert "oscillates" in outcome.err and not outcome.rows[0]["plateau"]


def test_25_configurations_draw_a_warning(o3val, outside_data):
    pytest.importorskip("pyerrors")
    outcome = o3val(
        "reconstruct --key 0,0 --energy 1 --width 0.3 --json", outside_data / "matrix_correlator_V1V1.json.gz"
    )
    assert "singular" in outcome.err and outcome.rows[0]["stat"] > 1e-3


def test_a_sparse_tail_is_dropped(o3val, outside_data):
    options = "--energy 0.1343967 --width 0.0447989 --e0 0.0895978 --period 320 --tmax 160 --json"
    outcome = o3val(f"reconstruct {options}", outside_data / "o3_sparse_tail.npy")
    assert "hardly sampled" in outcome.err and abs(outcome.rows[0]["rho"] - 0.3178) < 2 * outcome.rows[0]["stat"] < 0.07
