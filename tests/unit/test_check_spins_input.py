"""What `o3val check-spins` reads, prints and refuses."""

import json
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import InputError, check_spins
from o3val.formats.pieces import open_pieces
from o3val.lattice import observables
from tests.lattices import metropolis, on_the_sphere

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
    assert json.loads(Path("o3val-spins-report/results.json").read_text())["passed"]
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
