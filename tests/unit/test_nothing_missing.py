"""What a file lacks is never read as zero, and no line of data is dropped."""

import shutil
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import Correlator, InputError, read_correlator, reconstruct
from tests.support.checkout import ROOT

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("o3val", "flags")]


def assert_holds(path, samples, **options):
    data = read_correlator(path, **options)
    assert data.mean + data.deviations == pytest.approx(samples, rel=1e-6)


def store(path, values):
    Path(path).parent.mkdir(exist_ok=True)
    with h5py.File(path, "w") as file:
        file.create_dataset("corr", data=values, maxshape=(None, 24))


def join(path, sources, rows=60):
    layout = h5py.VirtualLayout((rows * len(sources), 24), float)
    for i, name in enumerate(sources):
        layout[i * rows : (i + 1) * rows] = h5py.VirtualSource(name, "corr", (rows, 24))
    with h5py.File(path, "w") as file:
        file.create_virtual_dataset("corr", layout)


@pytest.mark.parametrize("chunks", [(1, 24), (120, 24), None])
def test_rows_that_were_never_written_are_named_and_the_advice_reads_the_others(chunks, samples):
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("corr", (120, 24), float, chunks=chunks)[:100] = samples[:100]
    with pytest.raises(InputError, match=r"rows 101-120, .* --index 0:100 "):
        read_correlator("c.h5")
    assert_holds("c.h5", samples[:100], index="0:100")


@pytest.mark.parametrize("first", [0, 3, 23])
@pytest.mark.parametrize("write", [np.save, np.savetxt])
def test_scattered_holes_are_named_in_any_format(write, first, samples):
    samples[[6, 40, 41], first:] = 0
    write("c.npy", samples)
    with pytest.raises(InputError, match="rows 7, 41-42,"):
        read_correlator("c.npy")
    with pytest.raises(InputError, match=r"rows 7, 41-42,.* samples\[42:120\]"):
        reconstruct(samples, 0.4, 0.3)


def test_whole_rows_of_zeros_are_holes_however_noisy_the_others_are(samples, rng):
    noisy = samples * rng.normal(1, 2, samples.shape)
    noisy[17] = 0
    with pytest.raises(InputError, match="rows 18,"):
        Correlator.from_samples(noisy)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_another_fill_value_is_no_measurement_either(samples):
    with h5py.File("c.h5", "w") as file:
        file.create_dataset("corr", (120, 24), float, fillvalue=-1)[:119] = samples[:119]
    with pytest.raises(InputError, match="row 120"):
        read_correlator("c.h5")


@pytest.mark.parametrize("count", [10, 3000])
@pytest.mark.parametrize("noise", [0.01, 0.3])
def test_zeros_from_rounding_and_those_of_a_sparse_tail_are_data(count, noise, rng):
    curve = np.exp(-0.5 * np.arange(32))
    np.savetxt("c.txt", curve * rng.normal(1, noise, (count, 32)), "%.6f")
    assert_holds("c.txt", np.loadtxt("c.txt"), times=range(32))
    assert read_correlator("c.txt").mean[:20] == pytest.approx(np.loadtxt("c.txt").mean(axis=0)[:20])
    sparse = rng.exponential(size=(count, 32)) * (rng.exponential(2, (count, 1)) > np.arange(32) - 3)
    assert Correlator.from_samples(sparse).mean == pytest.approx(sparse.mean(axis=0))


@pytest.mark.parametrize("key", ["cfg*/corr", "*corr"])
def test_a_pattern_does_not_skip_links_that_lead_nowhere(key, samples):
    with h5py.File("c.h5", "w") as file:
        for i, row in enumerate(samples[:9]):
            file[f"cfg{i}"] = h5py.ExternalLink(f"{i}.h5", "/")
            with h5py.File(f"{i}.h5", "w") as part:
                part["corr"] = row
    assert_holds("c.h5", samples[:9], key=key)
    Path("4.h5").unlink()
    with pytest.raises(InputError, match="link to nothing: 'cfg4'"):
        read_correlator("c.h5", key=key)


def test_sources_lie_beside_the_target_of_a_symbolic_link_and_not_in_the_working_folder(samples):
    store("run/a.h5", samples)
    store("a.h5", 2 * samples)
    join("run/v.h5", ["a.h5"], rows=120)
    Path("links").mkdir()
    Path("links/v.h5").symlink_to(Path("run/v.h5").resolve())
    assert_holds("links/v.h5", samples)


def test_more_sources_than_may_be_open_are_refused_for_that(samples, monkeypatch):
    store("a.h5", samples)
    join("v.h5", ["a.h5"], rows=120)
    monkeypatch.setattr("os.sysconf", lambda _: 100, raising=False)
    with pytest.raises(InputError, match="ulimit -n"):
        read_correlator("v.h5")


def test_a_damaged_neighbour_gives_no_traceback(samples):
    with h5py.File("c.h5", "w", libver="latest") as file:
        file["corr"], file["log"] = samples, np.ones(3)
        place = h5py.h5o.get_info(file["log"].id).addr
    content = bytearray(Path("c.h5").read_bytes())
    content[place + 20] ^= 255
    Path("c.h5").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        read_correlator("c.h5", key="corr")


def test_a_virtual_dataset_needs_all_of_each_source_and_may_be_open_elsewhere(samples):
    store("a.h5", samples[:60])
    store("b.h5", samples[60:])
    store("short.h5", samples[60:110])
    join("whole.h5", ["a.h5", "b.h5"])
    with h5py.File("whole.h5"), h5py.File("b.h5"):
        assert_holds("whole.h5", samples)
    for source, cause in {"gone/b.h5": "gone/b.h5, which is missing", "short.h5": "short"}.items():
        join("broken.h5", ["a.h5", source])
        with pytest.raises(InputError, match=cause):
            read_correlator("broken.h5")


def test_an_unlimited_virtual_dataset_is_read(samples):
    store("a.h5", samples)
    layout = h5py.VirtualLayout((1, 24), float, maxshape=(None, 24))
    source = h5py.VirtualSource("a.h5", "corr", (1, 24), maxshape=(None, 24))
    layout[: h5py.h5s.UNLIMITED] = source[: h5py.h5s.UNLIMITED]
    with h5py.File("c.h5", "w") as file:
        file.create_virtual_dataset("corr", layout)
    assert_holds("c.h5", samples)


def test_other_files_are_looked_for_beside_the_one_that_names_them(samples):
    """The working folder has files of the same names, with other data."""
    Path("run").mkdir()
    store("a.h5", 2 * samples)
    (2 * samples).tofile("raw.bin")
    with h5py.File("run/c.h5", "w") as file:
        file["linked"] = h5py.ExternalLink("a.h5", "corr")
        file.create_dataset("outside", samples.shape, float, external=[("raw.bin", 0, samples.nbytes)])
    join("run/v.h5", ["a.h5"], rows=120)
    places = [("run/c.h5", "linked"), ("run/c.h5", "outside"), ("run/v.h5", "corr")]
    for path, key in places:
        with pytest.raises(InputError, match="missing"):
            read_correlator(path, key=key)
    store("run/a.h5", samples)
    samples.tofile("run/raw.bin")
    for path, key in places:
        assert_holds(path, samples, key=key)
    samples[:-1].tofile("run/raw.bin")
    with pytest.raises(InputError, match="short"):
        read_correlator("run/c.h5", key="outside")


@pytest.mark.parametrize("cell", ["********", "n/a", "failed", "?", "-"])
@pytest.mark.parametrize("row", [1, 50, 119])
def test_a_row_without_numbers_is_refused_with_its_place(cell, row, samples):
    lines = [" ".join([cell] * 24 if i == row else map(str, each)) for i, each in enumerate(samples)]
    Path("c.txt").write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"line {row + 1}, column 1"):
        read_correlator("c.txt")


@pytest.mark.parametrize("cell", ["********", "overflow"])
def test_so_is_a_tagged_line_whose_value_is_missing(cell, samples):
    lines = [f"pion {1000 + n} {t} {value if t else cell}" for (n, t), value in np.ndenumerate(samples)]
    Path("c.txt").write_text("\n".join(["channel cfg t corr", *lines]))
    with pytest.raises(InputError, match="line 2, column 4"):
        read_correlator("c.txt")


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize(
    ("group", "delimiter"), [*product("\xa0\u202f'’", ";\t"), (" ", ";"), ("'", " ")], ids=lambda each: ascii(each)
)
def test_a_first_slice_with_grouped_thousands_is_neither_a_tag_nor_two_numbers(group, delimiter, mark, samples):
    values = 2200 * samples[:, :8] / samples[:, 0].mean() * 0.4 ** np.arange(8)
    lines = [delimiter.join(f"{value:_.4f}" for value in row) for row in values]
    Path("c.csv").write_text("\n".join(lines).replace("_", group).replace(".", mark), "utf-8")
    with pytest.raises(InputError, match=r"thousands|line 1, column 1"):
        read_correlator("c.csv")


@pytest.mark.parametrize("label", ["pion", "π", "2pt", "0-+"])
@pytest.mark.parametrize("form", ["{n},{label},{t},{value}", "{label},{n},{t},{value}"])
def test_any_label_serves(label, form, samples):
    lines = [form.format(n=n, label=label, t=t, value=value) for (n, t), value in np.ndenumerate(samples)]
    header = form.format(n="cfg", label="channel", t="t", value="corr")
    Path("c.csv").write_text("\n".join([header, *lines]), "utf-8")
    assert_holds("c.csv", samples)


def test_times_in_the_names_are_used_and_an_offered_key_works(samples):
    with h5py.File("c.h5", "w") as file:
        for t in range(3, 24):
            name = f"vector at rest, operator 0 with vector at rest, operator 0, time={t} of a Hermitian matrix, part"
            file[f"{name} Re"], file[f"{name} Im"] = samples[:, t], 0.01 * samples[::-1, t]
    with pytest.raises(InputError, match="'Im', 'Re'"):
        read_correlator("c.h5")
    assert_holds("c.h5", samples[:, 3:], key="Re", transpose=True)
    assert read_correlator("c.h5", key="Re", transpose=True).times.tolist() == list(range(3, 24))


def test_data_that_fit_two_time_axes_are_refused_with_both(o3val, samples):
    np.save("c.npy", samples[:, 1:])
    line = "reconstruct c.npy --energy 0.4 --width 0.3"
    assert o3val(line).refused("period of 22", "one of 24", "--first-time 1")
    assert "period 24" in o3val(line, "--first-time", 1).err


@pytest.mark.parametrize("kind", ["bootstrap", "jackknife"])
def test_resampled_rows_may_not_repeat_either(kind, samples):
    with pytest.raises(InputError, match="sample 39 repeats sample 1"):
        Correlator.from_samples(np.tile(samples[:38], (8, 1)), kind=kind)


def test_tiny_samples_are_refused(samples):
    with pytest.raises(InputError, match="Rescale"):
        reconstruct(1e-200 * samples, 0.4, 0.3)


def test_an_ensemble_obeys_the_size_limit(o3val):
    shutil.copy(ROOT / "tests/regression/v0.5/checkpoint.h5", "run.h5")
    with h5py.File("run.h5", "a") as file:
        del file["correlator"]
        file.create_dataset("correlator", (10**10, 3), float, chunks=(1000, 3))
    assert o3val("inspect run.h5 --json").refused("past the limit")


def test_what_pyerrors_prints_stays_out_of_the_json(o3val, capsys):
    pe = pytest.importorskip("pyerrors")
    observables = pe.cov_Obs([1.0, 0.5, 0.25], 1e-4 * np.eye(3), "mean")
    pe.input.json.dump_to_json([observables, observables], "two")
    pe.input.json.load_json("two", verbose=False)
    assert capsys.readouterr().out  # so this file does make it print
    assert [row["key"] for row in o3val("inspect two.json.gz --json").rows] == ["0", "1"]


def test_a_gap_in_the_summary_beside_the_samples_does_not_count(samples):
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    error[3] = np.nan
    np.save("c.npy", np.vstack([samples.mean(axis=0), error, samples]))
    data = read_correlator("c.npy")
    assert len(data.deviations) == len(samples)
    assert data.mean == pytest.approx(samples.mean(axis=0))
