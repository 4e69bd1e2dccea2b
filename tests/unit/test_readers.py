"""Every way of storing one correlator gives the same one, and a faulty file gives its place."""

import gzip
import pickle

import h5py
import numpy as np
import pytest

from o3val import DataWarning, InputError, read_correlator
from o3val.formats import source
from studies.fuzz import faults

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def rows(samples, separator=" ", tag=""):
    return "".join(tag + separator.join(f"{value:.16e}" for value in row) + "\n" for row in samples)


def long_form(samples):
    return "".join(f"{t} {value:.16e}\n" for row in samples for t, value in enumerate(row))


TEXTS = {
    "rmsd": rows,
    "gvar": lambda s: rows(s, tag="pion "),
    "gvar list": lambda s: rows(s, ", ", "pion [").replace("\n", "]\n"),
    "lsdensities": lambda s: "120 24\n" + long_form(s),
    "long, no header": long_form,
    "csv": lambda s: rows(s, ","),
    "tsv": lambda s: rows(s, "\t", "my pion\t"),
    "header of names": lambda s: ",".join(f"t{t}" for t in range(24)) + "\n" + rows(s, ","),
    "pandas": lambda s: (
        "," + ",".join(map(str, range(24))) + "\n" + "".join(rows([r], ",", f"{i},") for i, r in enumerate(s))
    ),
    "named rows": lambda s: "".join(rows([r], " ", f"cfg{i} ") for i, r in enumerate(s)),
    "decimal commas": lambda s: rows(s, ";").replace(".", ","),
    "decimal commas and spaces": lambda s: rows(s).replace(".", ","),
    "quoted decimal commas": lambda s: rows(s, '";"', '"').replace(".", ",").replace(";", ",").replace("\n", '"\n'),
    "fortran": lambda s: rows(s).replace("e", "D"),
    "comments": lambda s: "# run 7\nPion, ensemble 12\n\n" + rows(s).replace("\n", " # ok\n\n") + "% end",
    "spreadsheet": lambda s: "sep=;\nTitle;;\n;;\n" + rows(s, ";").replace("\n", ";;\r\n") + ";;;\r\n",
}


def assert_is(found, samples, times=None):
    assert found.mean + found.deviations == pytest.approx(samples, rel=1e-12)
    assert np.array_equal(found.times, np.arange(samples.shape[1]) if times is None else times)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "no_suffix"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(form, encoding, samples, path):
    path.write_bytes(TEXTS[form](samples).encode(encoding))
    assert_is(read_correlator(path), samples)


def test_binary_forms_and_keys(samples, path):
    with path.open("wb") as file:
        np.save(file, np.asfortranarray(samples.astype(">f8")))
    assert_is(read_correlator(path), samples)
    with path.open("wb") as file:
        np.savez_compressed(file, a=2 * samples, b=samples, times=np.arange(3, 27))
    assert_is(read_correlator(path, key="b"), samples, np.arange(3, 27))
    with h5py.File(path, "w") as file:
        file["mesons/pion"], file["mesons/kaon"] = samples.T, 2 * samples.T
    assert_is(read_correlator(path, key="/mesons/pion", transpose=True), samples)
    path.write_bytes(gzip.compress((rows(samples, tag="a ") + rows(samples[:9, :5], tag="b ")).encode()))
    assert_is(read_correlator(path, key="a", first_time=2), samples, np.arange(2, 26))


def test_times_come_from_headers_and_missing_slices_are_left_out(samples, path):
    path.write_text("2 3 5 6 8 9\n" + rows(samples[:, :6]))
    assert_is(read_correlator(path), samples[:, :6], [2, 3, 5, 6, 8, 9])
    path.write_text(rows(np.where(np.arange(24) == 2, np.nan, samples)))
    with pytest.warns(DataWarning, match="Left out τ = 2"):
        assert_is(read_correlator(path), np.delete(samples, 2, 1), np.delete(np.arange(24), 2))


def test_mean_with_covariance(samples, path, tmp_path):
    mean, covariance = samples.mean(axis=0), np.cov(samples.T) / 120
    np.savez(tmp_path / "both.npz", mean=mean, cov=covariance)
    np.savetxt(path, mean)
    np.savetxt(tmp_path / "cov.txt", covariance)
    for found in (
        read_correlator(tmp_path / "both.npz"),
        read_correlator(path, covariance=tmp_path / "cov.txt", configurations=120),
    ):
        assert found.mean == pytest.approx(mean)
        assert np.cov(found.deviations.T) / len(found.deviations) == pytest.approx(covariance, rel=1e-8, abs=0)


def test_pyerrors_with_replicas_matrix_elements_and_gaps(samples, tmp_path):
    pe = pytest.importorskip("pyerrors")
    slices = [None if t == 4 else pe.Obs([c[:50], c[50:]], ["e|r1", "e|r2"]) for t, c in enumerate(samples.T)]
    matrix = pe.Corr([None if o is None else np.array([[2 * o, 1 * o], [3 * o, 4 * o]]) for o in slices])
    pe.input.json.dump_to_json(matrix, str(tmp_path / "matrix"))
    found = read_correlator(tmp_path / "matrix.json.gz", key="0,1")
    assert_is(found, np.delete(samples, 4, 1), np.delete(np.arange(24), 4))
    with pytest.raises(InputError, match="several correlators: '0,0'"):
        read_correlator(tmp_path / "matrix.json.gz")


def spoil(text, line, change):
    lines = text.split("\n")
    lines[line - 1] = change(lines[line - 1])
    return "\n".join(lines)


FAULTS = {
    "line 7 has 23 values": lambda s: spoil(rows(s), 7, lambda x: x.rpartition(" ")[0]),
    "line 1 has 3 values": lambda s: rows(s[:1, :3], tag="a ") + rows(s[1:], tag="a "),
    "line 9, column 1: 'nan'": lambda s: spoil(rows(s), 9, lambda x: "nan" + x[x.index(" ") :]),
    "line 4, column 2: ''": lambda s: spoil(rows(s, ","), 4, lambda x: "0.3,," + x.split(",", 2)[2]),
    "line 1, column 1: '0.3x'": lambda s: spoil(rows(s), 1, lambda x: "0.3x" + x[x.index(" ") :]),
    "line 5 starts with '#DIV/0!'": lambda s: spoil(rows(s), 5, lambda x: "#DIV/0!" + x[x.index(" ") :]),
    "line 121 starts with 'Total'": lambda s: rows(s) + rows(s[:1], tag="Total "),
    "several tags: 'a', 'b'": lambda s: rows(s, tag="a ") + rows(s, tag="b "),
    "sample 121 repeats sample 3": lambda s: rows([*s, s[2]]),
    "looks transposed": lambda s: rows(s.T),
    "announces 121 samples": lambda s: "121 24\n" + long_form(s),
    "line 31 has t = 6, not 5": lambda s: "120 24\n" + spoil(long_form(s), 30, lambda x: "6 0.1"),
    "column 3 holds an index": lambda s: rows(np.insert(s, 2, np.arange(120), axis=1)),
    "lacks t = 23": lambda s: long_form(s).rpartition("\n23 ")[0],
    "no data": lambda s: "\n# nothing\n",
    "no rows of numbers": lambda s: "just some words\n",
    "not from pyerrors": lambda s: '{"a": 1}',
}


@pytest.mark.parametrize("message", FAULTS)
def test_faulty_text_names_the_cause_and_the_place(message, samples, path):
    path.write_text(FAULTS[message](samples))
    with pytest.raises(InputError, match=message):
        read_correlator(path)


def test_nothing_is_unpickled(samples, path):
    path.write_bytes(pickle.dumps(samples))
    with pytest.raises(InputError, match="pickle"):
        read_correlator(path)
    for save in np.save, np.savez:
        with path.open("wb") as file:
            save(file, samples.astype(object))
        with pytest.raises(InputError, match="pickled"):
            read_correlator(path)


def test_damaged_and_oversized_files_are_refused(samples, path, monkeypatch):
    for save in np.save, np.savez:
        with path.open("wb") as file:
            save(file, samples)
        path.write_bytes(path.read_bytes()[:-500])
        with pytest.raises(InputError, match="damaged"):
            read_correlator(path)
    with h5py.File(path, "w") as file:
        file.create_dataset("huge", (10**7, 10**4), float, chunks=(10, 10))
    with pytest.raises(InputError, match="past the limit"):
        read_correlator(path)
    monkeypatch.setattr(source, "MOST_TEXT_BYTES", 10_000)
    path.write_bytes(gzip.compress(b"1 " * 100_000))
    with pytest.raises(InputError, match="text is limited"):
        read_correlator(path)


def test_damaged_files_never_crash_the_readers():
    assert not dict(faults(1000, seed=0))
