"""`o3val reconstruct` and `o3val exact` as scripts use them."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.main import get_command

from o3val import InputError, cli, reconstruct
from o3val.cli.terminal import parse_list

COMMANDS = get_command(cli.app).commands
RECONSTRUCT = "reconstruct --energy 0.4,0.6 --width 0.25,0.3 --e0 0.3 --period 24"


def test_lists():
    assert parse_list("3,5,7", "") == [3, 5, 7] and parse_list("4:40:1", "") == list(range(4, 41))
    assert parse_list("0.1:0.3:0.1,1e3,1:2", "") == [0.1, 0.2, 0.3, 1000, 1, 2]
    for bad in "", "1,,2", "a", "nan", "3:1:1", "1:2:0", "1:2:3:4", "0:1e9:1":
        with pytest.raises(InputError):
            parse_list(bad, "--energy")


def test_help_loads_no_heavy_library():
    code = "import sys, o3val.cli; print(sorted({'numpy', 'numba', 'h5py'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_json_table_and_scan_show_the_librarys_result(o3val, samples):
    np.save("data.npy", samples)
    expected = reconstruct(samples, [0.4, 0.6] * 2, [0.25, 0.25, 0.3, 0.3], e0=0.3, period=24)
    rows = o3val(RECONSTRUCT, "data.npy", "--json").rows
    assert rows == expected.rows() and {"energy", "width", "kernel", "rho", "stat", "sys", "lambda"} <= set(rows[0])
    assert expected.summary().split("\n")[0].split()[-1] in o3val(RECONSTRUCT, "data.npy").out
    assert o3val(RECONSTRUCT, "data.npy", "--scan", "--json").rows[8]["rho"] == pytest.approx(rows[0]["rho"])
    again = o3val(RECONSTRUCT, "data.npy", "--json", "--lambda", rows[0]["lambda"]).rows
    assert again[0] == pytest.approx(rows[0])


def test_outputs_record_the_settings_and_keep_names_as_text(o3val, samples):
    name, tag = "=<b>$\\nope{$[red].txt", "@tag"
    Path(name).write_text("".join(f"{tag} {' '.join(map(str, row))}\n" for row in samples))
    for out in "r.json", "r.csv", "r.h5":
        rows = o3val(RECONSTRUCT, name, "--key", tag, "--tmax", 10, "--out", out, "--json").rows
    stored = json.loads(Path("r.json").read_text())
    assert stored["rows"] == rows and stored["settings"]["slices"] == list(range(1, 11))
    first = next(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert (first["file"], first["input_key"], float(first["rho"])) == ("'" + name, "'" + tag, rows[0]["rho"])
    with h5py.File("r.h5") as file:
        assert file.attrs["e0"] == 0.3 and file["bootstrap"].shape == (800, 4)
        assert np.array_equal(file["covariance"], stored["covariance"])
    assert o3val(RECONSTRUCT, name, "--plot", "p.svg").code == 0
    assert "<b>" not in Path("p.svg").read_text()


def test_outputs_never_replace_data(o3val, samples):
    np.savetxt("data.csv", samples, delimiter=",")
    o3val("simulate --beta 1 --size 4x4 --steps 10 --out run.h5")
    assert o3val(RECONSTRUCT, "data.csv", "--out", "data.csv").refused("overwritten")
    assert o3val(RECONSTRUCT, "data.csv", "--out", "run.h5").refused("overwritten")
    assert o3val(RECONSTRUCT, "data.csv", "--out", "r.xlsx").refused(".json")
    assert o3val(RECONSTRUCT, "absent.csv").refused("absent.csv")


def test_exact(o3val):
    def rho(options):
        return o3val(f"exact --json {options}").rows[-1]["rho"]

    assert o3val("exact --energy 1,2 --json").rows == [{"energy": 1, "rho": 0}, {"energy": 2, "rho": 0}]
    assert rho("--energy 20") == pytest.approx(0.193951275805 + 2.670994469e-2 + 1.12123e-5, rel=1e-8)
    infinite = rho("--energy 3 --width 1 --particles 2")
    assert rho("--energy 3 --width 1 --volume 10") - infinite == pytest.approx(-1.366969697e-6, rel=1e-7)
    assert rho("--energy 1000.0001") == pytest.approx(rho("--energy 1000"), rel=1e-7)
    assert "continued" in o3val("exact --energy 5000").err
    for bad in (
        "--particles 3",
        "--kernel g",
        "--width 0",
        "--width 1 --volume -1",
        "--width 1 --volume 9 --particles 4",
    ):
        assert o3val(f"exact --energy 3 {bad}").refused("Error")


def test_several_methods_share_rows_files_and_a_plot(o3val, samples):
    np.save("data.npy", samples)
    line = f"{RECONSTRUCT} data.npy --method bayes,hlt,bounds --level 0.9 --lambda calibrated --seed 3"
    for out in "r.json", "r.csv", "r.h5":
        outcome = o3val(line, "--json", "--out", out)
    rows, results = outcome.rows, reconstruct(samples, 0.4, 0.25, e0=0.3, period=24, method=["bayes", "bounds"], seed=3)
    assert [row["method"] for row in rows[::4]] == ["hlt", "bounds", "bayes"] and "disagree" not in outcome.err
    assert (rows[4]["upper"] - rows[4]["lower"]) / 2 == rows[4]["error"] < results["bounds"].error[0]
    assert rows[8]["rho"] == pytest.approx(results["bayes"].rho[0], abs=rows[8]["error"]) and results["bayes"].summary()
    with h5py.File("r.h5") as file:
        assert file["bayes_samples"].shape[1] == file["covariance"].shape[0] == 4 and np.isnan(file["lower"][0])
    assert results["bounds"].texts[0][:4] in o3val(line, "--plot", "p.png").out and Path("p.png").exists()


@pytest.mark.parametrize("options", ["--method bounds --kernel g,c0", "--method bayes --prior smooth"])
def test_unbounded_results_and_sharp_states_are_plotted_without_numerical_warnings(o3val, options):
    curve = sum(np.cosh(mass * (np.arange(32) - 16)) * 2 * np.exp(-16 * mass) for mass in (0.3, 0.8))
    np.save("data.npy", curve * (1 + 0.01 * np.random.default_rng(0).standard_normal((30, 32))))
    outcome = o3val(f"reconstruct data.npy --period 32 --energy 0.4 --width 0.25 --e0 0.1 {options} --plot p.png")
    assert outcome.code == 0 and "encountered" not in outcome.err and Path("p.png").exists()


@pytest.mark.parametrize(
    "options",
    ["--level 0.9", "--method bounds --lambda star", "--method bounds --seed 1", "--method bayes --refit", "--emax 3"],
)
def test_an_option_of_another_method_is_refused(options, o3val):
    assert o3val(f"{RECONSTRUCT} absent.npy {options}").refused("does not apply")


def test_a_kernel_that_emax_ends_is_not_compared_with_a_whole_one(samples, recwarn):
    options = {"method": "hlt,bounds", "kernel": "step", "emax": 0.6, "lam": "calibrated"}
    hlt, bounds = reconstruct(samples, 0.4, 0.25, e0=0.3, period=24, **options).values()
    assert hlt.interval()[0] > bounds.upper and not recwarn.list


def test_a_huge_seed_is_stored(o3val, samples):
    np.save("data.npy", samples)
    assert o3val(RECONSTRUCT, "data.npy", "--seed", 10**30, "--out", "r.h5").code == 0
    with h5py.File("r.h5") as file:
        assert int(file.attrs["seed"]) == 10**30


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_exactly_the_options_with_their_defaults(name, o3val):
    entries = dict(re.findall(r"^  (--[\w-]+)(.*(?:\n {5,}.*)*)", o3val(f"{name} --help").out, re.MULTILINE))
    options = {each.opts[0]: each.default for each in COMMANDS[name].params if each.opts[0].startswith("--")}
    assert set(entries) == set(options)
    for option, default in options.items():
        if isinstance(default, str | Path | int | float) and default:
            assert (f"{default:g}" if isinstance(default, float) else str(default)) in entries[option], option
