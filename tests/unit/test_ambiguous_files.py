"""Files that invite a wrong reading: each gives the right value, or names an option that does."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from o3val import KERNELS, Correlator, Estimate, InputError, read_correlator, reconstruct
from tests.support.examples import RIGHT, two_states
from tests.unit.test_layouts import ASK, assert_right, text

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("flags")]
T = np.arange(17)
FOLDED, WHOLE = two_states(T, period=32), two_states(range(32), period=32, count=60)
MEAN, ERROR = FOLDED.mean(axis=0), FOLDED.std(axis=0, ddof=1) / 200**0.5
JACKKNIFE = (FOLDED.sum(axis=0) - FOLDED) / 199


def long(times, samples=None, header=""):
    samples = two_states(times, period=32, count=60) if samples is None else samples
    return text(np.tile(times, len(samples)), samples.ravel(), header=header)


def titled(title, names, outer="JobID: run.{job}\n"):
    """The first name is the right correlator, and each further one is 2% larger."""
    return "".join(
        outer.format(job=100 + job)
        + "".join(
            title.format(name=name, job=job) + long(range(32), 1.02**k * row[None]) for k, name in enumerate(names)
        )
        for job, row in enumerate(WHOLE)
    )


def brackets(form=str):
    return [form(Estimate(value, error)) for value, error in zip(MEAN, ERROR, strict=True)]


READ = {
    "any name for the mean": text(T, MEAN, ERROR, header="t VV(t) err"),
    "the error first": text(T, ERROR, MEAN, header="# t err pion"),
    "a constant error": text(T, MEAN, 1e-3 + 0 * T),
    "mean and jackknife": text(
        T, MEAN, ERROR, JACKKNIFE.T, header="t G err " + " ".join(f"jack_{i}" for i in range(200))
    ),
    "the same without a header": text(T, MEAN, ERROR, JACKKNIFE.T),
    "raw samples, then mean and error": text(np.vstack([FOLDED, MEAN, ERROR])),
    "brackets": "t C(t)\n" + "".join(f"{t} {cell}\n" for t, cell in enumerate(brackets())),
    "brackets in a row": ",".join(brackets()),
    "brackets with decimal commas": "".join(f"{t};{cell.replace('.', ',')}\n" for t, cell in enumerate(brackets())),
    "plus or minus": "".join(f"{t} {m:.6e} +/- {e:.1e}\n" for t, m, e in zip(T, MEAN, ERROR, strict=True)),
    "trimmed": long(range(2, 28)),
    "trimmed at the end": long(range(30)),
    "streams": "# stream a\n" + text(FOLDED[:100]) + "# stream b\n" + text(FOLDED[100:]),
    "a remark": "# pion\n" + text(FOLDED[:70]) + "# restarted\n" + text(FOLDED[70:]),
    "no imaginary part": "cfg,t,re,im\n" + "".join(f"{i},{t},{x},\n" for (i, t), x in np.ndenumerate(FOLDED)),
}
ADVISED = {
    "titles in a cycle": (titled("correlator_key: PION_m{name}_p000\n", ["0.010", "0.012"]), "--key"),
    "many momenta": (titled("# id {job} p {name}\n", range(40), outer=""), "--key"),
    "titles once each": ("# m = 0.010\n" + text(FOLDED) + "# m = 0.012\n" + text(1.005 * FOLDED), "--key"),
    "three such titles": ("".join(f"# p = {p}\n" + text(1.005**p * FOLDED) for p in range(3)), "--key"),
    "outer titles": (
        "".join(
            f"meson: {name}\n" + "".join(f"cfg {i}\n" + long(range(32), k * row[None]) for i, row in enumerate(WHOLE))
            for name, k in (("pion", 1), ("rho", 1.01))
        ),
        "--key",
    ),
    "a column of masses": (
        "mass t re\n" + "".join(text(m + 0 * T, T, k * row) for row in FOLDED for m, k in ((0.01, 1), (0.02, 1.02))),
        "--key",
    ),
    "two means": (text(T, MEAN, ERROR, 2 * MEAN, 9 * ERROR, header="t pion pion_err rho rho_err"), "--key"),
    "two means without a header": (text(T, MEAN, ERROR, 2 * MEAN, 9 * ERROR), "--columns"),
    "a column for each sample": (text(T, FOLDED.T), "--transpose"),
    "trimmed at both ends": (long(range(2, 30)), "--period"),
    "t = 0 and the last slice left out": (long(range(1, 31)), "--period"),
    "counted from one": (long(range(1, 33), WHOLE), "--source"),
    "a shifted source": (text(np.roll(WHOLE, 5, axis=1)), "--source"),
    "a peak": (text(FOLDED[:, 3:0:-1], FOLDED[:, :12]), "--source"),
    "odd in time": (text(two_states(range(32), period=32, sign=-1)), "--basis"),
    "side by side": (text(FOLDED, 3 * FOLDED), "--index"),
    "imaginary parts in turn": (text(np.stack([FOLDED, 0 * FOLDED], 2).reshape(200, -1)), "--index"),
}


def advice(message, option):
    """The option with the first value that the message gives it."""
    if option == "--transpose":
        return [option] if option in message else None
    if option == "--key" and "Pick one with --key" in message:
        return [option, re.search("'(.*?)'", message)[1]]
    found = re.search(rf"{option} ([^\s;)]*[^\s;.,)])", message)
    return found and [option, found[1]]


@pytest.mark.parametrize("name", READ)
def test_it_is_read(name, o3val):
    Path("data").write_text(READ[name])
    assert_right(o3val(f"{ASK} data --lambda calibrated"))


@pytest.mark.parametrize("name", ADVISED)
def test_the_option_that_a_refusal_names_gives_the_right_value(name, o3val):
    content, option = ADVISED[name]
    Path("data").write_text(content)
    refusal = o3val(f"{ASK} data")
    assert refusal.refused(option)
    assert_right(o3val(f"{ASK} data --lambda calibrated", *advice(refusal.err, option)))


def test_a_part_of_a_title_picks_its_blocks_and_a_star_takes_all(tmp_path):
    (path := tmp_path / "data").write_text(ADVISED["titles in a cycle"][0])
    assert read_correlator(path, key="m0.012").mean == pytest.approx(1.02 * WHOLE.mean(axis=0))
    assert len(read_correlator(path, key="*").deviations) == 120


def test_each_mean_has_its_own_error(tmp_path):
    (path := tmp_path / "data").write_text(ADVISED["two means"][0])
    assert read_correlator(path, key="rho").error() == pytest.approx(9 * ERROR)
    path.write_text("0 12.3(1.4)\n1 1.23(5)e-1\n2 4.5e-2(3)(4)\n3 -0.001(12)\n")
    found = read_correlator(path)
    assert [*found.mean, *found.error()] == pytest.approx([12.3, 0.123, 0.045, -0.001, 1.4, 0.005, 0.005, 0.012])
    mean = np.array([1, 0.3, -0.1, -0.25, -0.2, -0.15, -0.1])
    path.write_text(text(range(7), mean, 0.01 + 0.001 * np.sin(np.arange(7))))
    assert read_correlator(path).mean == pytest.approx(mean)


@pytest.mark.parametrize("cell", ["n/a", "#DIV/0!", "about 3.0"])
@pytest.mark.parametrize("row", [0, 3])
def test_a_mean_with_a_broken_time_is_refused_and_a_title_with_numbers_is_not(cell, row, tmp_path):
    lines = [f"{cell if t == row else t},{m},{e}\n" for t, m, e in zip(T, MEAN, ERROR, strict=True)]
    (path := tmp_path / "data").write_text("t,G,err\n" + "".join(lines))
    with pytest.raises(InputError, match=f"line {row + 2}"):
        read_correlator(path)
    path.write_text("kappa 0.13575 0.13625\n" + text(T, MEAN, ERROR))
    assert read_correlator(path).mean == pytest.approx(MEAN)


def test_a_file_for_each_configuration_names_the_column_to_pick_by(o3val):
    for i, row in enumerate(WHOLE):
        mu, t = np.indices((3, 32)).reshape(2, -1)
        Path(f"current.{i}").write_text(text(mu, t, (1 + mu) * row[t], 0 * t, header="mu t real imag"))
    assert o3val(ASK, "current.*").refused("--key mu=0")
    assert_right(o3val(ASK, "current.*", "--key", "mu=0"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("t,mean,error\n" + "".join(f"{t},{m},\n" for t, m in zip(T, MEAN, strict=True)), "column 3 ('error')"),
        ("t,mean,error\n" + "".join(f"{t},,{e}\n" for t, e in zip(T, ERROR, strict=True)), "column 2 ('mean')"),
        ("".join(f"{t},,{e}\n" for t, e in zip(T, ERROR, strict=True)), "column 2"),
        ("cfg t re\n" + text(np.repeat(range(9), 17), np.tile(T, 9)), "column 3 ('re')"),
    ],
    ids=range(4),
)
def test_an_empty_or_missing_column_is_named(content, words, o3val):
    Path("data").write_text(content)
    assert o3val(f"{ASK} data").refused(words)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (text(T, MEAN, ERROR), "--samples jackknife"),
        (text(MEAN[None]), "--samples bootstrap"),
        (text(FOLDED), "--configurations 50"),
        (READ["mean and jackknife"], "--samples bootstrap"),
        (text(FOLDED), "--first-time 1 --times 0:16"),
    ],
    ids=range(5),
)
def test_an_option_without_effect_is_refused(content, option, o3val):
    Path("data").write_text(content)
    assert o3val(f"{ASK} data {option}").refused(option.split()[0])


@pytest.mark.parametrize("method", ["hlt", "bounds", "bayes", "tsvd"])
@pytest.mark.parametrize(("spacing", "basis"), [(0.1, "exp"), (1 / 32, "thermal"), (2.5, "exp")])
def test_times_in_any_unit_give_the_result_in_that_unit(spacing, basis, method, tmp_path):
    """ρ dω is invariant, and the thermal density is ρ/ω."""
    (path := tmp_path / "data").write_text(long(np.round(spacing * T, 4), FOLDED))
    kernel, options = ["g", "step", KERNELS["g"]], {"basis": basis, "method": method}
    options |= {"prior": "smooth"} if method == "bayes" else {}
    plain = reconstruct(FOLDED, 0.3, 0.2, kernel=kernel, period=32, e0=0.1, **options)
    data = read_correlator(path)
    found = reconstruct(
        data, 0.3 / spacing, 0.2 / spacing, kernel=kernel, period=32 * spacing, e0=0.1 / spacing, **options
    )
    factor = np.array([spacing, 1, spacing]) * spacing ** (basis == "thermal")
    assert np.all(np.abs(found.rho / factor - plain.rho) < (0.5 if method == "bayes" else 1e-3) * plain.error)
    assert f"spacing {spacing:g}" in found.settings["reading"] and found.energy[0] == 0.3 / spacing


def test_advice_and_options_are_in_the_files_units(o3val):
    Path("data").write_text(text(0.1 * T, MEAN, ERROR, header="t[fm] mean error"))
    line = "reconstruct data --energy 3 --width 2 --json"
    assert o3val(line, "--period", 4).refused("--period 3.2") and o3val(line, "--period", 3.25).refused("spacing")
    [row] = o3val(line, "--period", 3.2, "--e0", 2.5).rows
    assert abs(row["rho"] - RIGHT / 10) < 3 * row["error"] < RIGHT / 40
    Path("data").write_text(text([0, 0.1, 0.25, 0.33, 0.6, 0.71], MEAN[:6], ERROR[:6], header="t mean error"))
    assert o3val(line).refused("one spacing")


@pytest.mark.parametrize("spacing", [0.0642612, 0.09 / 0.1973269804, np.pi])
def test_a_spacing_with_many_digits_is_kept_whole(o3val, spacing):
    np.savetxt("data", np.column_stack([np.tile(spacing * T, len(FOLDED)), FOLDED.ravel()]), header="t value")
    asked = "--energy", 0.3 / spacing, "--width", 0.2 / spacing, "--e0", 0.1 / spacing, "--period", 32 * spacing
    [row] = o3val("reconstruct data --json", *asked).rows
    expected = reconstruct(FOLDED, 0.3, 0.2, period=32, e0=0.1)
    assert row["rho"] == pytest.approx(spacing * expected.rho[0], rel=1e-6)


@pytest.mark.parametrize("spacing", [1e-320, 1e-170, 1e120])
def test_a_spacing_near_the_ends_of_double_precision_is_refused(spacing):
    with pytest.raises(InputError, match="one spacing"):
        Correlator.from_samples(FOLDED, times=spacing * T)


def test_states_that_cancel_are_not_blamed_on_the_threshold(recwarn):
    cancelling = two_states(T, period=32, masses=[0.3]) - 0.8 * two_states(T, period=32, masses=[0.8])
    reconstruct(cancelling, 0.3, 0.2, e0=0.25, period=32)
    assert not [each for each in recwarn if "lowest state" in str(each.message)]


def test_hdf5_links_are_followed_and_what_is_missing_is_named(tmp_path):
    path, layout = tmp_path / "all.h5", h5py.VirtualLayout(FOLDED.shape, float)
    for part in 0, 1:
        with h5py.File(tmp_path / f"stream{part}.h5", "w") as file:
            file["pion"] = FOLDED[100 * part :][:100]
        layout[100 * part : 100 * part + 100] = h5py.VirtualSource(f"stream{part}.h5", "pion", (100, 17))
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("virtual", layout)
        file["external"], file["loop"] = h5py.ExternalLink("stream1.h5", "pion"), h5py.SoftLink("/")
        for i, row in enumerate(FOLDED[:12]):
            file[f"rerun/{i}"] = row
            file[f"soft/{i}"] = row if i % 3 else h5py.SoftLink(f"/rerun/{i}")
        packed = file.create_dataset(
            "packed", (9, 9), float, chunks=(9, 9), compression=32999, allow_unknown_filter=True
        )
        packed.id.write_direct_chunk((0, 0), b"unknown")
    for key, rows in ("virtual", FOLDED), ("external", FOLDED[100:]), ("soft", FOLDED[:12]):
        assert read_correlator(path, key=key).mean == pytest.approx(rows.mean(axis=0))
    (tmp_path / "stream1.h5").unlink()
    with h5py.File(path, "r+") as file:
        del file["rerun/3"]
    for key, words in {
        "virtual": "stream1.h5",
        "external": "stream1.h5",
        "soft": "soft/3",
        "packed": "32999",
    }.items():
        with pytest.raises(InputError, match=words):
            read_correlator(path, key=key)


def random_file(rng):
    """One correlator in a random layout: the text, its slices and their spacing."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    slices, spacing = pick(range(32), range(17), range(1, 17), range(2, 28)), pick(1, 1, 0.1, 1 / 32, 0.0683)
    times, samples = np.round(spacing * np.array(slices), 4), WHOLE[:, slices]
    second, names = rng.random() < 0.3, [pick("t", "tau", "time"), pick("re", "C(t)", "VV", "pion")]
    if (form := pick("wide", "long", "blocks", "mean")) == "wide":
        return text(samples, header=pick("", "# ") + " ".join(f"t={t:g}" for t in times)), slices, spacing
    if form == "blocks":
        title = pick("# cfg {} channel {}\n", "job={} key: x_{}_p0\n", "% {1} trajectory {0}\n")
        parts = (
            title.format(i, "AB"[k]) + text(times, 1.02**k * row)
            for i, row in enumerate(samples)
            for k in range(1 + second)
        )
        return "".join(parts), slices, spacing
    if form == "mean":
        columns, names = (
            [times, samples.mean(axis=0), samples.std(axis=0, ddof=1) / 60**0.5],
            [*names, pick("err", "dy")],
        )
        order = range(3)
    else:
        columns, names = (
            [np.tile(times, 60), samples.ravel(), np.repeat(10 * np.arange(60), times.size)],
            [*names, "cfg"],
        )
        order = rng.permutation(3)
    columns, names = (
        [columns[j] for j in order] + [1.02 * columns[1]] * second,
        [names[j] for j in order] + ["other"] * second,
    )
    separator = pick(" ", ",", "\t")
    return text(*columns, header=pick("", separator.join(names)), separator=separator), slices, spacing


@settings(max_examples=3, suppress_health_check=[HealthCheck.too_slow])
@given(st.integers(0, 2**32))
def test_random_layouts_are_mostly_read_and_else_name_an_option_that_works(tmp_path_factory, seed):
    rng, path, at_once = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "random", []
    for _ in range(100):
        content, slices, spacing = random_file(rng)
        path.write_text(content)
        try:
            found = read_correlator(path)
            at_once.append(True)
        except InputError as error:
            option, value = advice(str(error), "--key") or advice(str(error), "--columns")
            found = read_correlator(path, **{option[2:]: value})
        assert list(found.times) == list(slices) and found.spacing == pytest.approx(spacing, rel=1e-4), content[:200]
        assert found.mean == pytest.approx(WHOLE[:, slices].mean(axis=0)), content[:200]
        assert found.error() == pytest.approx(WHOLE[:, slices].std(axis=0, ddof=1) / 60**0.5), content[:200]
    assert len(at_once) > 65


@pytest.mark.parametrize(
    "header",
    ["omega_n chi error", "iw_n Re err", "wn G dG", "n G(iω_n) error", "frequency chi error", "Matsubara data\nx y dy"],
)
def test_matsubara_frequencies_are_refused(header, o3val):
    omega = 2 * np.pi / 10 * np.arange(32)
    np.savetxt("chi.dat", np.c_[omega, 2 / (1 + omega**2), np.full(32, 1e-3)], header=header, encoding="utf-8")
    assert o3val("reconstruct chi.dat --energy 1 --width 0.5").refused("Matsubara", "Euclidean times only")


def test_they_are_refused_in_an_archive_too_but_a_remark_on_them_above_times_is_not(o3val, samples):
    np.savez("chi.npz", chi=samples, omega_n=np.arange(24))
    assert o3val("reconstruct chi.npz --key chi --energy 1 --width 0.5").refused("Matsubara")
    table = np.c_[np.arange(24), samples.mean(axis=0), 1e-3 * samples.mean(axis=0)]
    np.savetxt("g.dat", table, header="transformed from Matsubara frequencies\ntau G error")
    assert o3val("reconstruct g.dat --energy 1 --width 0.5").code == 0


def test_a_refusal_after_the_reading_says_first_what_was_read(o3val, rng):
    tau = 0.5 * np.arange(20)
    bins = (np.exp(-tau) + np.exp(tau - 10)) * (1 + 0.01 * rng.normal(size=(40, 20)))
    np.savetxt("column.dat", np.c_[np.ones(40), bins].ravel(), fmt="%.8g")
    outcome = o3val("reconstruct column.dat --energy 1,2 --width 0.5")
    assert outcome.refused("a mean of 840 slices")
    outcome = o3val("reconstruct column.dat --energy 1,2 --width 0.5 --error 0 --period 20")
    assert outcome.code == 2 and "t = 0 to 839" in outcome.err.splitlines()[0]


def test_arrays_that_were_appended_to_a_npy_file_are_not_left_out_without_a_word(o3val, samples):
    with open("two.npy", "wb") as file:
        np.save(file, samples[:60])
        np.save(file, samples[60:])
    assert "more bytes follow its first array" in o3val("reconstruct two.npy --energy 0.4 --width 0.3").err
