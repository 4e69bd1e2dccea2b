"""`Reconstruction.stability`, and the figures of `o3val.plot`."""

import csv
import json
import re
from pathlib import Path

import h5py
import matplotlib
import numpy as np
import pytest

from o3val import InputError, analysis, plot, read_correlator, reconstruct
from tests.support.examples import two_states
from tests.support.legends import unnamed_curves

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
NAMES = ["lambda", "constraint", "alpha", "tmin", "tmax", "thinning"]
SAMPLES = two_states(range(48))


def with_choice(row):
    if row["varied"] == "thinning":
        return {"slices": np.arange(1, 25, row["value"])}
    return {"lam" if row["varied"] == "lambda" else row["varied"]: row["value"]}


@pytest.mark.parametrize("options", [{"e0": 0.25}, {"e0": "auto", "lam": "calibrated", "errors": "plain"}])
def test_a_row_is_what_reconstruct_gives_with_that_choice(options):
    rows = reconstruct(SAMPLES, [0.3, 0.6], 0.3, kernel=["g", "c1"], **options).stability().rows()
    assert list(dict.fromkeys(row["varied"] for row in rows)) == NAMES
    for row in rows:
        alone = reconstruct(SAMPLES, row["energy"], row["width"], kernel=row["kernel"], **options | with_choice(row))
        assert (row["rho"], row["error"]) == pytest.approx((alone.rho[0], alone.error[0]), rel=1e-5), row


def test_the_statistical_error_of_a_difference_is_its_scatter(rng, claim):
    """Each name is judged by itself. The errors of the two results, taken as independent, would be far too large."""
    seeds = rng.integers(2**32, size=40)
    runs = [
        reconstruct(two_states(range(24), period=24, count=400, seed=seed), 0.3, 0.3, e0=0.25, lam=0.5)
        for seed in seeds
    ]
    rows = np.array([each.stability().rows() for each in runs])
    for name in NAMES:
        own = rows[:, [row["varied"] == name for row in rows[0]]]
        differences, errors = (
            np.vectorize(lambda row, key=key: row[key])(own) for key in ("difference", "difference_stat")
        )
        claim.between(f"scatter / error, {name}", np.median(differences.std(axis=0) / errors.mean(axis=0)), 0.55, 1.45)
        claim.at_most(f"rms shift, {name}", np.sqrt(np.mean([row["shift"] ** 2 for row in own.flat])), 2)


def test_what_does_not_apply_is_left_out_and_named():
    found = reconstruct(SAMPLES, 0.3, 0.3, kernel=["g", "c0"], e0=0.25).stability()
    alphas = {(row["kernel"], row["value"]) for row in found.rows() if row["varied"] == "alpha"}
    assert alphas == {("g", -1), ("g", 1), ("g", 1.99), ("c0", -1)}
    assert "alpha = 1.99 is left out for the kernel c0" in found.summary()
    staggered = reconstruct(SAMPLES, 0.3, 0.3, e0=0.25, basis="staggered", period=48).stability()
    assert [row["value"] for row in staggered.rows() if row["varied"] == "thinning"] == [3]
    assert "thinning = 2 is left out" in staggered.summary()


def test_a_contact_term_shows_as_a_shift_under_tmin(outside_data):
    found = reconstruct(read_correlator(outside_data / "etas.data"), 1, 0.4, e0=0.3, norm=1).stability()
    assert max(abs(row["shift"]) for row in found.rows() if row["varied"] == "tmin") > 3


@pytest.mark.parametrize("table", ["stability", "scan"])
def test_the_command_prints_and_stores_the_table(table, o3val):
    np.save("c.npy", SAMPLES)
    line = f"reconstruct c.npy --energy 0.3,0.6 --width 0.3 --e0 0.25 --{table}"
    rows = o3val(line, "--json", "--out", "r.json").rows
    assert json.loads(Path("r.json").read_text())[table] == rows and len(rows) > 20
    assert o3val(line, "--out", "r.h5").code == o3val(line, "--out", "r.csv").code == 0
    with h5py.File("r.h5") as file:
        assert file[f"{table}/rho"][:].tolist() == [row["rho"] for row in rows] and file["rho"].size == 2
    stored = list(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert [row["table"] for row in stored] == 2 * [""] + len(rows) * [table]


def test_each_target_has_a_page_and_axes_on_the_scale_of_its_error(o3val):
    np.save("c.npy", SAMPLES)
    assert o3val("reconstruct c.npy --energy 0.3:0.6:0.1 --width 0.3 --e0 0.25 --stability --plot s.pdf").code == 0
    assert len(re.findall(rb"/Type /Page\b", Path("s.pdf").read_bytes())) == 4
    result = reconstruct(SAMPLES, [0.3, 0.9], [0.6, 0.2], e0=0.25)
    panels = plot(result.stability()).axes[:: len(NAMES)], plot(result).axes[2:]
    for rows in panels:
        heights = np.array([np.ptp(axes.get_ylim()) for axes in rows]) / result.error
        assert np.all((heights > 9) & (heights < 41))


def test_plot_draws_every_result_and_leaves_the_users_style(study):
    targets = analysis.zero_width_targets([4, 7, 12, 22])
    continuum = analysis.continuum_limit(study.spacings[:3], targets, tmax=40, lam="calibrated")
    results = reconstruct(study.ensembles["A1"], 0.2, 0.1, e0=0.089, method=["hlt", "bounds"])
    budgets = continuum.budget(), analysis.zero_width_limit(continuum), study.scaled_correlator
    with matplotlib.rc_context({"lines.linewidth": 3}):
        figures = [plot(results), plot(results["bounds"]), plot(results["hlt"], 0), plot(continuum)]
        figures += [plot(budget, index) for budget in budgets for index in (None, 0)]
        assert matplotlib.rcParams["lines.linewidth"] == 3
    assert all(figure.axes and not unnamed_curves(figure) for figure in figures)
    with pytest.raises(InputError, match="a result of o3val"):
        plot([1, 2])
