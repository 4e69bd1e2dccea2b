"""Files as lattice codes write them: read as their owner meant them, or refused with the way out."""

import os
import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from o3val import Correlator, InputError, read_correlator, reconstruct
from o3val.data.prepared import prepare
from tests.support.examples import RIGHT, two_states

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("flags")]
ASK = "reconstruct --energy 0.3 --width 0.2 --json"
FOLDED, WHOLE, OPEN = two_states(range(25)), two_states(range(48), count=50), two_states(range(25), period=None)
T, CFG, COUNT = np.tile(np.arange(48), 50), np.repeat(np.arange(50), 48), np.arange(200)
AS_TEXT = sorted(range(25), key=str)
BARYON = two_states(range(32), period=None) - two_states(32 - np.arange(32), period=None, masses=[0.5])


def text(*columns, header="", separator=" "):
    lines = (separator.join(f"{value:.12g}" for value in row) for row in np.column_stack(columns))
    return "\n".join([header, *lines]).lstrip("\n") + "\n"


def blocks(*named):
    pairs = [(i, name, rows[i]) for i in range(50) for name, rows in named]
    return "".join(
        f"---\nconfiguration: {i}\nmeson: {name}\n" + text(np.arange(48), row, 0 * row) for i, name, row in pairs
    )


def logged(rows, mass):
    return "".join(f"[2pt] conf #{i} mass={mass} g5= " + text(row[None]) for i, row in enumerate(rows))


READ = {
    "t from one": (text(T + 1, WHOLE.ravel()), "--source 1 --period 48"),
    "source at 8": (text(np.roll(WHOLE, 8, axis=1)), "--source 8"),
    "open, cut at the source": (text(OPEN[:, 3:0:-1], OPEN), "--source 3 --period open"),
    "named labels": (text(500 + 10 * COUNT, 0 * COUNT, FOLDED, header="# cfg tsrc C(t)"), "--period 48"),
    "kappa": (text(0.1373 + 0 * COUNT, OPEN), "--period open"),
    "source time, by symmetry": (text(np.zeros(50), WHOLE), "--period 48"),
    "zero for t = 0, by symmetry": (text(np.zeros(50), WHOLE[:, 1:]), "--period 48"),
    "counter at the end": (text(FOLDED, COUNT), "--period 48"),
    "times in a comment": (text(OPEN[:, 2:], header="# " + " ".join(f"t={t}" for t in range(2, 25))), "--period open"),
    "times in a column": (text(np.arange(3, 25), OPEN[:60, 3:].T), "--period open --transpose"),
    "thousands": ("".join(f'"{990 + 10 * i:,}",' + text(r[None], separator=",") for i, r in enumerate(FOLDED)), ""),
    "t re im": (text(T, WHOLE.ravel(), 0 * T), ""),
    "cfg t re im": (text(CFG, T, WHOLE.ravel(), 1e-3 * np.sin(T + 99 * CFG)), ""),
    "header": (text(WHOLE.ravel(), T, CFG, header="Corr,T,CFG", separator=","), ""),
    "roles": (text(T, WHOLE.ravel() * 3, WHOLE.ravel(), CFG), "--columns t,_,re,cfg"),
    "a column by name": (text(CFG, T, 3 * WHOLE.ravel(), WHOLE.ravel(), header="# conf t rho pion"), "--key pion"),
    "rows by value": (
        text(
            np.tile(CFG, 2),
            np.repeat([1, 0], T.size),
            np.tile(T, 2),
            np.r_[3 * WHOLE, WHOLE].ravel(),
            header="cfg px t re",
        ),
        "--key px=0",
    ),
    "a column of words": (
        "cfg,meson,t,corr\n"
        + "".join(
            f"{c},{name},{t},{k * x}\n"
            for name, k in (("rho", 3), ("pion", 1))
            for c, t, x in zip(CFG, T, WHOLE.ravel(), strict=True)
        ),
        "--key pion",
    ),
    "times sorted as text": (text(OPEN[:, AS_TEXT], header=" ".join(f"t{t}" for t in AS_TEXT)), "--period open"),
    "mean and error": (text(np.arange(25), FOLDED.mean(0), FOLDED.std(0) / 200**0.5), "--period 48"),
    "mean and std": (text(np.arange(25), FOLDED.mean(0), FOLDED.std(0) / 200**0.5, header="t mean std"), "--period 48"),
    "mean and covariance": (text(np.arange(25), FOLDED.mean(0), np.cov(FOLDED.T) / 200), "--period 48"),
    "side by side": (text(3 * FOLDED, FOLDED), "--index :,25: --period 48"),
    "log": (logged(WHOLE, -0.7), ""),
    "log of two masses": (logged(WHOLE, -0.7) + logged(3 * WHOLE, -0.5), "--key mass=-0.7"),
    "blocks": (blocks(("PION", WHOLE)), ""),
    "blocks of two mesons": (blocks(("RHO", 3 * WHOLE), ("PION", WHOLE)), "--key PION"),
    "sinh": (text(two_states(range(24), period=24, sign=-1)), "--basis sinh --norm 1"),
    "baryon": (text(BARYON), "--basis baryon --period 32 --norm 1"),
    "antiperiodic baryon": (text(-BARYON[:, -5:], BARYON[:, :-5]), "--basis baryon --period 32 --source 5 --norm 1"),
}
REFUSED = {
    "t from one": ("", "--source 1"),
    "source at 8": ("--period 48", "--source 8"),
    "open, cut at the source": ("--period open", "--source 3"),
    "antiperiodic baryon": ("--basis baryon --period 32", "--source 5"),
    "times in a column": ("--period open", "--transpose"),
    "roles": ("", "--columns"),
    "a column by name": ("", "--key"),
    "rows by value": ("", "--key"),
    "a column of words": ("", "--key"),
    "side by side": ("", "--index :,0:25 or --index :,25:50"),
    "log of two masses": ("", "--key"),
    "blocks of two mesons": ("", "--key"),
    "sinh": ("--period 24", "--basis sinh"),
    "baryon": ("--period 32", "--basis baryon"),
}


def assert_right(outcome):
    [row] = outcome.rows
    assert abs(row["rho"] - RIGHT) < 3 * row["error"] < 0.25 * RIGHT  # one slice of shift would be 35%


@pytest.mark.parametrize("name", READ)
def test_text_layouts_give_the_right_value(name, o3val):
    Path("data").write_text(READ[name][0])
    assert_right(o3val(f"{ASK} data {READ[name][1]}"))


@pytest.mark.parametrize("name", REFUSED)
def test_without_its_option_a_layout_names_it(name, o3val):
    Path("data").write_text(READ[name][0])
    assert o3val(f"{ASK} data {REFUSED[name][0]}").refused(REFUSED[name][1])


@pytest.mark.parametrize(
    ("content", "options", "option"),
    [
        (text(T + 1, WHOLE.ravel()), "--period 48", "--source 1"),
        (text(OPEN[:, :24], header=" ".join(f"t{t}" for t in range(25))), "--period open", "--times"),
        (text(OPEN[:, :4], header="# t=0 t=1 a b c d"), "--period open", "--times"),
        (text(1 + np.arange(25), FOLDED[:60].T), "--transpose --period 48", "--source 1"),
        (text(1 + np.arange(25), FOLDED[:60].T), "--transpose", "--source 1"),
        (text(0 * COUNT, OPEN), "--period open --first-time 0", "--index :,1:"),
        (text(np.roll(WHOLE, 8, axis=1)), "--source 7", "--source 8"),
        (text(WHOLE), "--source 1 --period 48", "--source 0"),
        (text(np.stack([OPEN, 0 * OPEN], 2).reshape(200, -1)), "--period open", "--index :,0::2"),
        (text(np.r_[FOLDED, FOLDED * (1 + 1e-9 * np.sin(COUNT))[:, None]]), "", "--keep-repeats"),
        (text(FOLDED) + "".join(" ".join(f"{x:.5e}" for x in FOLDED[7])), "", "sample 201 repeats sample 8"),
        ("# pion\n" + text(FOLDED) + "# rho\n" + text(3 * FOLDED), "", "--key"),
    ],
    ids=range(12),
)
def test_two_readings_are_refused(content, options, option, o3val):
    Path("data").write_text(content)
    outcome = o3val(f"{ASK} data {options}")
    assert outcome.refused(option) and "--period 50" not in outcome.err


def test_a_mean_with_errors_warns_and_takes_a_covariance(o3val):
    Path("mean").write_text(READ["mean and error"][0])
    Path("cov").write_text(text(np.cov(FOLDED.T) / 200))
    Path("of_samples").write_text(text(np.cov(FOLDED.T)))
    assert (
        "correlations" in o3val(f"{ASK} mean").err and "correlations" not in o3val(f"{ASK} mean --covariance cov").err
    )
    assert_right(o3val(f"{ASK} mean --covariance cov"))
    assert o3val(f"{ASK} mean --covariance of_samples").refused("covariance of the mean")


def samples_of(*arguments, **options):
    data = read_correlator(*arguments, **options)
    return data.mean + data.deviations


def test_files_and_datasets_are_configurations_in_numerical_order(o3val):
    compound = np.zeros(WHOLE.shape, [("re", "<f8"), ("im", "<f8")])
    compound["re"] = WHOLE
    with h5py.File("all.h5", "w") as together:
        for i, row in enumerate(compound[:12]):
            together[f"pion/{995 + i}"] = together[f"cfg{95 + i}/rho"] = row
            with h5py.File(f"meson.{960 + 20 * i}.h5", "w") as file:
                file["meson/corr"] = row
            Path(f"row{i}").write_text(text([1000 + i], WHOLE[[i]]))
            Path(f"c{8 + i}.txt").write_text(text(np.arange(48), WHOLE[i], np.sin(np.arange(48))))
    for path, key in (
        (sorted(Path().glob("meson.*")), None),
        ("c*.txt", None),
        ("row*", None),
        ("all.h5", "pion"),
        ("all.h5", "cfg*/rho"),
    ):
        assert samples_of(path, key=key) == pytest.approx(WHOLE[:12], rel=1e-10)
    assert_right(o3val(ASK, *Path().glob("meson.*")))


def test_extra_axes_and_long_names(o3val):
    np.save("one.npy", WHOLE[:, :, None])
    np.save("two.npy", np.stack([3 * WHOLE, WHOLE], axis=1))
    assert samples_of("one.npy") == pytest.approx(WHOLE) == samples_of("two.npy", index=":,1")
    assert o3val(ASK, "two.npy").refused("--index")
    with h5py.File("long.h5", "w") as file:
        file.update({f"{'group/' * 12}pz{p}": (1 + p) * FOLDED for p in (0, 1)})
    assert_right(o3val(ASK, "long.h5", "--key", re.search("'(.*?)'", o3val(ASK, "long.h5").err)[1]))


def test_pyerrors_names_and_factors_reach_the_result(o3val):
    pe = pytest.importorskip("pyerrors")
    corr = pe.Corr([pe.Obs([column], ["A"]) for column in FOLDED.T])
    other = pe.Obs([np.random.default_rng(0).normal(1, 0.2, 100)], ["B"])
    other.gamma_method()
    pe.input.json.dump_dict_to_json({"pion": corr * pe.cov_Obs(1.0, 0.02**2, "Z"), "rho": 2 * corr}, "named")
    plain = reconstruct(FOLDED, 0.3, 0.2)
    [row] = o3val(f"{ASK} named.json.gz --key pion").rows
    assert (row["rho"], row["stat"]) == pytest.approx((plain.rho[0], np.hypot(plain.stat, 0.02 * plain.rho)[0]))
    assert reconstruct(corr, 0.3, 0.2).error == pytest.approx(plain.error)
    scaled = reconstruct(corr * (other / other.value), 0.3, 0.2)
    assert scaled.covariance[0, 0] == pytest.approx((plain.stat**2 + (plain.rho * other.dvalue / other.value) ** 2)[0])
    with pytest.raises(InputError, match="one ensemble"):
        reconstruct(corr + other, 0.3, 0.2)


def test_gvars_go_straight_in():
    gvar = pytest.importorskip("gvar")
    result = reconstruct(gvar.dataset.avg_data(FOLDED), 0.3, 0.2)
    assert result.rho == pytest.approx(reconstruct(FOLDED, 0.3, 0.2, errors="plain").rho, abs=0.05 * result.stat[0])


def test_overlapping_jackknife_blocks_give_the_errors_of_the_bins(o3val):
    raw = two_states(range(25), count=1000)
    np.save("rows.npy", [(raw.sum(0) - raw[i : i + 10].sum(0)) / 990 for i in range(991)])
    assert samples_of("rows.npy", kind="jackknife") == pytest.approx(raw.reshape(100, 10, 25).mean(axis=1))


def test_pipes_and_standard_input_are_read_whole_on_an_ascii_terminal(tmp_path):
    name = os.fsdecode(b"caf\xe9.txt") if sys.platform == "linux" else "café.txt"  # macOS takes only UTF-8
    (tmp_path / name).write_text(text(FOLDED))
    command = f"{sys.executable} -m o3val reconstruct --energy 0.3,3 --width 0.2"
    script = f"set -e; {command} caf* --out r.h5; {command} - < caf*; {command} <(cat caf*); {command} --help"
    options = {"env": os.environ | {"PYTHONIOENCODING": "ascii"}, "capture_output": True, "encoding": "utf-8"}
    run = subprocess.run(["bash", "-c", script], cwd=tmp_path, check=True, **options)
    assert run.stderr.count("200 raw samples of t = 0 to 24") == 3 and "λ" in run.stderr
    assert len({line for line in run.stdout.splitlines() if line.startswith("0.3")}) == 1
    assert "Reading the file:" in run.stdout and "For hlt:" in run.stdout


@settings(max_examples=150)
@given(st.randoms(use_true_random=False), st.integers(0, 2**32))
def test_a_random_layout_gives_the_same_samples_or_a_refusal(tmp_path_factory, choice, seed):
    count, first, rng = choice.choice([8, 20, 60]), choice.choice([0, 0, 1, 4]), np.random.default_rng(seed)
    times = np.arange(first, choice.choice([12, 25, 48]))
    samples = choice.choice([1, -1, 1e-9, 1e6]) * two_states(times, count=count, seed=seed)
    cfg, fixed = choice.choice([0, 1, 980]) + choice.choice([1, 20]) * np.arange(count), choice.choice([0, 1, 8, 0.137])
    if long := choice.random() < 0.5:
        columns = {"t": np.tile(times, count), "re": samples.ravel()}
        extras = {"cfg": cfg.repeat(times.size), "im": 1e-3 * samples.ravel() * rng.standard_normal(samples.size)}
        extras |= {"other": 2 * samples.ravel(), "kappa": np.full(samples.size, fixed)}
        columns |= {name: column for name, column in extras.items() if choice.random() < 0.4}
        names = choice.sample(list(columns), len(columns))
        table = np.column_stack([columns[name] for name in names])
        table = choice.choice([table, rng.permutation(table), table[np.argsort(columns["t"], kind="stable")]])
    else:
        labels = {"cfg": cfg, "tsrc": rng.integers(48, size=count), "kappa": np.full(count, fixed)}
        names = choice.sample(list(labels), choice.randint(0, 3))
        table = np.column_stack([*(labels[name] for name in names), samples])
        names += [choice.choice(["t{}", "C({})", "t={}"]).format(t) for t in times]
    separator = choice.choice([" ", "\t", ",", ";", ", "])
    header = choice.choice(["", "# "]) + choice.choice([str.lower, str.upper])(separator.join(names))
    path = tmp_path_factory.getbasetemp() / "layout"
    path.write_text(
        text(table, header=header if (first and not long) or choice.random() < 0.5 else "", separator=separator)
    )
    try:
        found = read_correlator(path)
    except InputError as error:
        assert "--" in str(error)
    else:
        assert np.array_equal(found.times, times) and found.mean + found.deviations == pytest.approx(
            samples, rel=1e-9, abs=0
        )


def test_inspect_lists_keys_and_shows_slices_and_outliers(o3val):
    data = two_states(range(25), masses=[0.3])
    data[17, 2] *= 3
    np.savez("two.npz", pion=data, rho=WHOLE)
    assert o3val("inspect two.npz --json").rows == [
        {"key": "pion", "shape": [200, 25]},
        {"key": "rho", "shape": [50, 48]},
    ]
    rows = o3val("inspect two.npz --key pion --json --plot p.png").rows
    assert (
        rows[5]["mean"] == pytest.approx(data[:, 5].mean()) and rows[2]["outliers"] == [18] and Path("p.png").exists()
    )
    assert all(abs(row["effective_mass"] - 0.3) < 4 * row["effective_mass_error"] < 0.03 for row in rows[3:24])
    outcome = o3val("inspect two.npz --key pion --period 20")
    assert "row 18 at t = 2" in outcome.out and "200 x 25" in outcome.out and "--period 48" in outcome.err


@pytest.mark.parametrize("mass", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("count", [10, 200])
def test_light_or_noisy_data_neither_fake_nor_hide_a_shifted_source(mass, count):
    for times in range(48), range(1, 48), range(1, 49), range(49):
        data = Correlator.from_samples(two_states(times, count=count, masses=(mass, 0.8)), times=times)
        assert prepare(data, period=48).basis.period == prepare(data).basis.period == 48
    shifted = Correlator.from_samples(two_states(range(48), count=count, masses=(mass, 0.8)), times=range(1, 49))
    for period in None, 48:
        with pytest.raises(InputError, match="--source 1"):
            prepare(shifted, period=period)
    assert prepare(shifted, source=1).basis.period == 48
