"""What `o3val check-spins` reads, prints and refuses."""

import json
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import InputError, check_spins
from o3val.formats.arrays.pieces import open_pieces
from o3val.validation.sampler import observables
from o3val.validation.sampler.configurations import by_chain, in_pieces
from tests.support.lattices import metropolis, on_the_sphere
from tests.textbook.monte_carlo import random_frame

SPINS = on_the_sphere(np.random.default_rng(0), (300, 6, 4))  # which have β = 0


def test_every_format_gives_the_same_verdict_and_a_report(o3val):
    np.save("a.npy", SPINS)
    np.save("fortran.npy", np.asfortranarray(SPINS.astype(">f8")))
    np.savez_compressed("a.npz", spins=SPINS, logs=np.zeros(300))
    with h5py.File("a.h5", "w") as file:
        file["run/spins"], file["other"] = SPINS, [1, 2]
    lines = "a.npy", "fortran.npy", "a.npz --log-weights logs", "a.h5 --key run/spins"
    first, *others = ([row["measured"] for row in o3val(f"check-spins {line} --beta 0 --json").rows] for line in lines)
    assert all(other == pytest.approx(first) for other in others)
    assert json.loads(Path("o3val-spins-report/results.json").read_text())["outcome"] == "passed"
    wrong = o3val("check-spins a.npy --beta 0.2")
    assert wrong.code == 1 and "Likely causes" in wrong.out and Path("o3val-spins-report/spins.pdf").exists()
    assert o3val("check-spins a.h5 --beta 0").refused("--key", "run/spins")
    Path("cut.npy").write_bytes(Path("a.npy").read_bytes()[:5000])
    assert o3val("check-spins cut.npy --beta 0").refused("cut short")


def spoilt(value):
    spins = SPINS.copy()
    spins[7, 2, 1] *= value
    return spins


@pytest.mark.parametrize(
    ("spins", "words"),
    [
        (SPINS[0], "shape"),
        (np.moveaxis(SPINS, 3, 1), "components to the end"),
        (np.moveaxis(SPINS[:, :, :3], 3, 1), "another order"),
        (spoilt(np.nan), "t = 2, x = 1 of configuration 7 is NaN"),
        (spoilt(2), "length 2"),
        (SPINS + 0j, "real numbers"),
        (SPINS.reshape(30, 10, 6, 4, 3), "chain_axis=0 if it holds 30 chains of 10 steps"),
    ],
)
def test_what_are_no_configurations_is_refused(spins, words):
    with pytest.raises(InputError, match=words):
        check_spins(spins, 0)


def test_configurations_on_another_axis_are_refused_and_a_slightly_wrong_length_fails():
    spins = metropolis(np.random.default_rng(0), 1.0, chains=200, count=1, size=(8, 8), warm=30, gap=1)
    with pytest.raises(InputError, match="configurations first"):
        check_spins(np.moveaxis(spins, 0, 2), 1.0)
    assert [check.name for check in check_spins(spoilt(1.001), 0).checks if not check.passed] == [
        "the spins have unit length"
    ]


def test_a_file_is_read_in_pieces(tmp_path, monkeypatch):
    np.save(tmp_path / "large.npy", on_the_sphere(np.random.default_rng(0), (400, 64, 64)))
    monkeypatch.setattr(observables, "PIECE", 10_000)
    tracemalloc.start()
    with open_pieces(tmp_path / "large.npy", None) as pieces:
        observables.measure(pieces, 1.0, lambda done: None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (tmp_path / "large.npy").stat().st_size / 3


def test_an_undecided_run_says_so_everywhere_and_does_not_exit_with_zero(o3val):
    np.save("stuck.npy", [SPINS[0] @ random_frame(np.random.default_rng(turn)) for turn in range(100)])
    outcome = o3val("check-spins stuck.npy --beta 0")
    results = json.loads(Path("o3val-spins-report/results.json").read_text())
    assert outcome.code == 1 and "stuck" in outcome.out and "UNDECIDED" in outcome.err
    assert (results["outcome"], results["passed"]) == ("undecided", False)
    assert "UNDECIDED" in Path("o3val-spins-report/report.html").read_text()


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("piece", [100, 1000])
def test_parallel_chains_and_their_weights_are_read_alike_from_any_file(axis, piece, tmp_path, monkeypatch):
    spins = SPINS.reshape(30, 10, 6, 4, 3)
    np.save(tmp_path / "a.npy", spins)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("spins", data=spins, chunks=(7, 3, 2, 4, 1), compression="gzip")
    order = by_chain(spins.shape, axis).ravel()
    expected = observables.measure(np.moveaxis(spins, axis, 0).reshape(SPINS.shape), 1.0, lambda done: None)
    monkeypatch.setattr(observables, "PIECE", piece)
    for name in "a.npy", "a.h5":
        with open_pieces(tmp_path / name, None) as pieces:
            found = observables.measure(pieces, 1.0, lambda done: None, order)
        assert all(found[key] == pytest.approx(expected[key], abs=1e-6) for key in expected)


def test_the_command_takes_parallel_chains_with_their_weights(o3val):
    np.savez("a.npz", spins=SPINS.reshape(60, 5, 6, 4, 3), logs=np.zeros((60, 5)), flat=np.zeros(300))
    line = "check-spins a.npz --key spins --beta 0"
    assert o3val(line).refused("--chain-axis")
    assert o3val(line, "--chain-axis", 1, "--log-weights", "flat").refused("(60, 5)")
    assert "in 5 chains" in o3val(line, "--chain-axis", 1, "--log-weights", "logs").out


def test_each_chunk_of_an_hdf5_file_is_unpacked_once():
    reads = []

    class Chunked:
        shape, dtype, chunks = SPINS.shape, SPINS.dtype, (64, 2, 2, 1)

        def __getitem__(self, index):
            reads.append(index[0].start)
            return SPINS[index]

    assert np.array_equal(np.concatenate([piece for _, piece in in_pieces(Chunked(), 3)]), SPINS)
    assert reads == [0, 64, 128, 192, 256]


def test_angles_and_complex_pairs_are_refused_with_the_line_that_converts_them():
    theta, phi = np.arccos(SPINS[..., 2]), np.arctan2(SPINS[..., 1], SPINS[..., 0])
    angles = np.stack([theta, phi], axis=-1)
    pairs = np.exp(0.7j) * np.stack([np.cos(theta / 2), np.sin(theta / 2) * np.exp(1j * phi)], axis=-1)
    for name, array, words in ("a", angles, "angles"), ("z", pairs, "β = β′/2"):
        with pytest.raises(InputError, match=words) as refusal:
            check_spins(array, 0)
        line = str(refusal.value).rpartition("with: ")[2]
        assert eval(line, {"np": np, name: array}) == pytest.approx(SPINS, abs=1e-4)


def test_a_file_with_appended_arrays_is_not_judged_in_part(o3val):
    with open("two.npy", "wb") as file:
        np.save(file, SPINS)
        np.save(file, SPINS)
    assert o3val("check-spins two.npy --beta 0").refused("more bytes follow", "Join the arrays")


@pytest.mark.parametrize("layout", ["one each", "one layer", "external"])
def test_spins_are_read_as_a_correlators_arrays_are(layout, o3val, rng):
    spins = on_the_sphere(rng, (300, 4, 6))
    Path("run").mkdir()
    spins.tofile("run/raw.bin")
    spins[::-1].tofile("raw.bin")
    with h5py.File("run/c.h5", "w") as file:
        if layout == "one each":
            file.update({f"spins/{i + 1}": each for i, each in enumerate(spins)})
        elif layout == "one layer":
            file["spins"] = spins[:, :, :, None]
        else:
            file.create_dataset("spins", spins.shape, spins.dtype, external=[("raw.bin", 0, spins.nbytes)])
    with open_pieces(Path("run/c.h5"), "spins") as pieces:
        found = check_spins(pieces, 0).series["link energy"]
    assert found == pytest.approx(check_spins(spins, 0).series["link energy"])
