"""Files as other programs write them, which were misread, or refused with advice that did not work."""

import re
from pathlib import Path

import numpy as np
import pytest

from o3val import KERNELS, Correlator, DataWarning, InputError, read_correlator, reconstruct
from o3val.data.times import time_slices
from o3val.formats.text import cells
from tests.support.examples import RIGHT, two_states

ASK = "--energy 0.3 --width 0.2"
RNG = np.random.default_rng(3)


def write(name, lines):
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def is_right(outcome, truth=RIGHT):
    [row] = outcome.rows
    return abs(row["rho"] - truth) < 3 * row["error"] < 0.3 * truth


def test_a_fermion_is_not_declared_symmetric(o3val):
    tau = np.linspace(0, 2, 65)
    mean = 0.25 * np.exp(-0.4 * tau) + 0.35 * np.exp(-2 * tau) + 0.22 * np.exp(-0.3 * (2 - tau))
    mean += 0.16 * np.exp(-1.8 * (2 - tau))
    np.savetxt("fermion.txt", np.c_[tau, mean + 3e-4 * RNG.standard_normal(65), np.full(65, 3e-4)])
    assert o3val("reconstruct fermion.txt --energy 1 --width 1").refused("--basis baryon")
    [row] = o3val("reconstruct fermion.txt --energy 1 --width 1 --basis baryon --lambda calibrated --json").rows
    assert abs(row["rho"] - 0.168) < 3 * row["error"]


def test_an_odd_part_of_one_percent_rules_out_an_inferred_period():
    t = np.arange(48)
    with pytest.raises(InputError, match="differ beyond their errors"):
        reconstruct(two_states(t, count=2000) * (1 + 0.015 * (t > 24)), 0.3, 0.2)


@pytest.mark.parametrize("rule", ["star", "calibrated", "0.5"])
def test_a_noisy_mean_needs_its_error(rule, o3val):
    t = np.arange(25)
    mean = sum(np.exp(-m * t) + np.exp(-m * (48 - t)) for m in (0.3, 0.8))
    np.savetxt("mean.txt", np.c_[t, mean + 1e-5 * RNG.standard_normal(25)])
    line = f"reconstruct mean.txt {ASK} --period 48 --lambda {rule} --json"
    assert o3val(line).refused("--error")
    assert is_right(o3val(line, "--error", 1e-5))
    assert not o3val(line, "--error", 1e-7).rows[0]["plateau"]
    assert o3val(f"reconstruct mean.txt {ASK} --period 48 --method tsvd --error 1e-7").refused("scatter")


def test_one_error_is_refused_for_samples(o3val):
    np.save("samples.npy", two_states(range(25)))
    assert o3val(f"reconstruct samples.npy {ASK} --error 0.1").refused("--error", "samples")


def test_times_with_three_digits_are_times(o3val):
    rows = two_states(range(7), period=12)
    for name, digits in ("three.txt", 3), ("one.txt", 1):
        lines = (
            f"{n} {t / 12:.{digits}g} {v} {RNG.uniform()}" for n, row in enumerate(rows) for t, v in enumerate(row)
        )
        write(name, lines)
    truth = KERNELS["g"](np.array([3.6, 9.6]), 3.6, 3.6).sum()
    assert is_right(o3val("reconstruct three.txt --energy 3.6 --width 3.6 --period 1 --norm 1 --json"), truth)
    assert o3val("reconstruct one.txt --energy 3.6 --width 3.6").code == 2


@pytest.mark.parametrize("period", [12, 24, 48, 56, 96, 144])
@pytest.mark.parametrize("length", [1.0, 3.7, 0.052])
def test_any_evenly_spaced_times_may_have_three_digits(period, length):
    slices, spacing = time_slices(np.array([float(f"{length * t / period:.3g}") for t in range(period // 2 + 1)]))
    assert slices.tolist() == list(range(period // 2 + 1)) and spacing == pytest.approx(length / period, rel=2e-3)


@pytest.mark.parametrize("name", ["plaquette", "charge"])
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_a_column_that_is_left_out_is_named(layout, name, tmp_path):
    rows = two_states(range(8), count=40)
    extra = RNG.uniform(1, 2, 40) if name == "plaquette" else RNG.choice([-1, 1], 40)
    lines = [f"cfg t re {name}"] + [f"{n} {t} {v} {extra[n]}" for n, row in enumerate(rows) for t, v in enumerate(row)]
    if layout == "wide":
        lines = [" ".join(f"t{t}" for t in range(8)) + f" {name}"] + [" ".join(map(str, r)) for r in np.c_[rows, extra]]
    write(tmp_path / "data.txt", lines)
    with pytest.warns(DataWarning, match=f"'{name}'.* left out.*jackknife"):
        data = read_correlator(tmp_path / "data.txt")
    assert data.mean == pytest.approx(rows.mean(axis=0)) and name in data.warnings[0]


def test_channels_are_not_taken_for_samples(o3val):
    channels = 0.6 ** np.arange(12)[:, None] * two_states(range(25), count=12)
    write("channels.txt", (f"{k} {t} {v}" for k, row in enumerate(channels, 1) for t, v in enumerate(row)))
    np.save("in_turn.npy", two_states(range(25)) * np.resize([1, 30], 200)[:, None])
    for name in "channels.txt", "in_turn.npy":
        assert o3val(f"reconstruct {name} {ASK}").refused("no samples of one correlator", "--key")
    with pytest.warns(DataWarning, match="no samples"):
        Correlator.from_samples(channels)
    assert not Correlator.from_samples(two_states(range(25), count=500) * RNG.lognormal(0, 1, (500, 1))).warnings


@pytest.mark.parametrize("options", ["--period 48", "--period 48 --basis thermal", ""])
def test_the_advice_on_an_odd_part_works(options, o3val):
    t = np.arange(48)
    np.save("odd.npy", 1.2 * two_states(t, period=None) + 0.8 * two_states(48 - t, period=None))
    refusal = o3val(f"reconstruct odd.npy {ASK} {options}")
    assert refusal.refused("--basis baryon")
    for advice in re.search(r"as with (.*--tmax \d+)", refusal.err)[1], "--basis baryon":
        assert is_right(o3val(f"reconstruct odd.npy {ASK} {options} {advice} --lambda calibrated --json"), 1.2 * RIGHT)


def test_long_titles_are_listed_by_what_differs(o3val):
    head = [f"setting_{letter}: the_same_in_every_block" for letter in "abcdefghijkl"]
    lines = []
    for row in two_states(range(25), count=30):
        for name, size in ("local", 1), ("smeared", 30):
            lines += ["---", *head, f"name: {name}", *(f"{t} {size * v}" for t, v in enumerate(row))]
    write("titles.txt", lines)
    refusal = o3val(f"reconstruct titles.txt {ASK}")
    assert refusal.refused("'local', 'smeared'") and len(refusal.err) < 250
    assert is_right(o3val(f"reconstruct titles.txt {ASK} --period 48 --key local --json"))


@pytest.mark.parametrize("head", [['<?xml version="1.0"?>'], []])
def test_xml_is_called_unsupported(head, o3val):
    write("data.xml", [*head, "<run>", *(f"<re>{v}</re> <im>0.5</im>" for v in RNG.random(20)), "</run>"])
    assert o3val("inspect data.xml").refused("XML", "not a supported format")


def test_too_many_numbers_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MOST_VALUES", 1000)
    monkeypatch.setattr(cells, "_parse", None)
    write(tmp_path / "large.txt", ["1.5 -2.5 3.5"] * 400)
    with pytest.raises(InputError, match="past the limit"):
        read_correlator(tmp_path / "large.txt")
