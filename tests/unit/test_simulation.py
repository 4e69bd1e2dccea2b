"""`simulate` and `campaign`: reproducibility, resuming and refusals."""

import contextlib
import errno
import itertools
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import DataWarning, InputError, read_ensemble, simulate
from o3val.formats.stored.atomic import sole_writer
from o3val.lattice import chain
from o3val.runs import campaign, replicas

SMALL = "simulate --beta 1.2 --size 12x9 --bin 10 --thermalize 200 --out run.h5"
OPTIONS = {"beta": 1.2, "size": (12, 9), "bin": 10, "thermalize": 200, "steps": 400, "replicas": 3}
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def same(a, b):
    return all(np.array_equal(getattr(a, name), getattr(b, name)) for name in ("correlator", "link_energy", "replica"))


def test_the_correlators_of_the_levels_resume_are_exported_and_need_their_size(o3val):
    plan = 'beta = 1.2\nbin = 10\nthermalize = 30\nreplicas = 2\nestimator = "pairs"\n[a]\nsize = "16x56"\nsteps = {}'
    for steps in 20, 50:
        Path("plan.toml").write_text(plan.format(steps))
        assert o3val("campaign plan.toml --export small").code == 0
    options = {"beta": 1.2, "size": (16, 56), "bin": 10, "thermalize": 30, "replicas": 2, "steps": 50}
    undisturbed, resumed = simulate(estimator="pairs", **options), read_ensemble("ensembles/a.h5")
    assert same(resumed, simulate(estimator="standard", **options))
    with h5py.File("small/a.h5") as compact:
        for name, shape in {"one_particle": (8,), "pair_matrix": (7, 7), "pair_current": (7,)}.items():
            assert np.array_equal(resumed.pairs[name], undisturbed.pairs[name])
            assert compact[name].shape == (10, 8, *shape)
            assert compact[name][()] == pytest.approx(resumed.pairs[name], rel=2e-5)
    assert o3val("simulate --beta 1 --size 16x50 --steps 10 --estimator pairs --out b.h5").refused("multiple of 56")


def test_file_has_the_documented_content(o3val):
    [row] = o3val(SMALL, "--steps", 300, "--replicas", 2, "--seed", 5, "--spin-distances", "1,3", "--json").rows
    with h5py.File("run.h5") as file:
        assert file["correlator"].shape == (60, 5) and row["link_energy"] == pytest.approx(
            file["link_energy"][()].mean()
        )
        assert np.array_equal(file["spin_correlator"][:, 0], file["link_energy"])
        expected = {"beta": 1.2, "L": 12, "T": 9, "steps": 300, "seed": 5, "estimator": "multi", "format_version": 1}
        assert {key: file.attrs[key] for key in expected} == expected and file.attrs["cpu_seconds"] > 0


def test_result_depends_on_the_seed_but_not_on_workers_or_executor():
    alone = simulate(workers=1, **OPTIONS)
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert same(alone, simulate(workers=3, **OPTIONS)) and same(alone, simulate(executor=pool, **OPTIONS))
    assert not same(alone, simulate(seed=2, **OPTIONS))
    assert len(np.unique(alone.link_energy)) == len(alone.link_energy)


@pytest.mark.long
def test_code_that_is_compiled_afresh_gives_the_bits_of_the_cached_code(tmp_path):
    options = {"beta": 1.4, "size": (70, 24), "steps": 50, "bin": 1, "thermalize": 20, "replicas": 1}
    code = f"import o3val; o3val.simulate(out='run.h5', **{options})"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, check=True)
    assert same(read_ensemble(tmp_path / "run.h5"), simulate(**options))


@pytest.mark.parametrize("estimator", ["multi", "single", "standard"])
def test_the_kernels_run_without_the_compiler(estimator, tmp_path):
    line = f"simulate --beta 1.5 --size 6x12 --steps 6 --bin 2 --thermalize 9 --replicas 2 --estimator {estimator}"
    command, env = [sys.executable, "-m", "o3val", *line.split(), "--out", "run.h5"], {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | env, capture_output=True, text=True)
    assert run.returncode == 0 and "overflow" not in run.stderr, run.stderr
    compiled = simulate(beta=1.5, size=(6, 12), steps=6, bin=2, thermalize=9, replicas=2, estimator=estimator)
    assert read_ensemble(tmp_path / "run.h5").correlator == pytest.approx(compiled.correlator, abs=1e-5)


def test_a_run_resumes_with_the_options_in_its_file(o3val):
    assert o3val(SMALL, "--steps", 100, "--estimator", "single", "--spin-distances", "2").code == 0
    assert o3val(SMALL, "--steps", 200).code == 0
    stored = read_ensemble("run.h5").parameters
    assert (stored.steps, stored.estimator, stored.spin_distances) == (200, "single", (2,))


@pytest.mark.parametrize("estimator", ["multi", "single", "standard"])
def test_chain_does_not_depend_on_how_it_is_cut(estimator, monkeypatch):
    whole = simulate(estimator=estimator, **OPTIONS)
    monkeypatch.setattr(replicas, "advance", lambda p, replica, state, _: chain.advance(p, replica, state, 7))
    assert same(whole, simulate(estimator=estimator, **OPTIONS))


def test_more_steps_or_replicas_extend_a_finished_run(o3val):
    for more in "--steps 100 --replicas 1", "--steps 400", "--steps 400 --replicas 3":
        assert o3val(f"{SMALL} {more}").code == 0
    assert same(read_ensemble("run.h5"), simulate(**OPTIONS))


@pytest.mark.parametrize("change", ["--beta 1.3", "--seed 2", "--steps 50", "--estimator standard", "--size 9x12"])
def test_other_parameters_leave_the_file_alone(change, o3val):
    o3val(SMALL, "--steps", 100)
    before = Path("run.h5").read_bytes()
    assert o3val(f"{SMALL} --steps 100 {change}").refused("holds a run with")
    assert Path("run.h5").read_bytes() == before


@pytest.mark.parametrize("damage", ["cut", "data", "spins", "text"])
def test_a_damaged_file_is_refused_and_kept(damage, o3val):
    o3val(SMALL, "--steps", 100)
    content = bytearray(Path("run.h5").read_bytes())
    with h5py.File("run.h5") as file:
        place = file["state/0/spins" if damage == "spins" else "correlator"].id.get_chunk_info(0).byte_offset
    content[place + 3] ^= 1
    content = {"cut": content[: len(content) // 2], "text": b"my notes"}.get(damage, content)
    Path("run.h5").write_bytes(content)
    assert o3val(SMALL, "--steps", 200).refused("damaged")
    assert Path("run.h5").read_bytes() == content


def test_a_damaged_checkpoint_does_not_block_hdf5_in_other_threads(tmp_path):
    path = tmp_path / "run.h5"
    simulate(out=path, **OPTIONS)
    with h5py.File(path, "r+") as file:
        del file["state/0/spins"]
    with pytest.raises(InputError) as held:  # keeps the traceback, and so any iterator in it, alive
        read_ensemble(path, states=True)
    reader = threading.Thread(target=read_ensemble, args=[path], daemon=True)
    reader.start()
    reader.join(20)
    assert not reader.is_alive() and "damaged" in str(held.value)


def test_a_full_disk_keeps_what_was_stored(o3val, monkeypatch):
    o3val(SMALL, "--steps", 100)
    before = Path("run.h5").read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    assert o3val(SMALL, "--steps", 200).refused("No space left", "intact")
    assert Path("run.h5").read_bytes() == before and not list(Path().glob(".*.part"))


def test_a_second_writer_is_turned_away(o3val):
    with sole_writer(Path("run.h5")):
        assert o3val(SMALL, "--steps", 100).refused("another process")


@pytest.mark.parametrize(
    ("change", "word"),
    [("--beta -1", "beta"), ("--beta nan", "beta"), ("--steps 0", "steps"), ("--steps 15", "multiple"),
     ("--size 1000000x1000000", "memory"), ("--size 12", "LxT"), ("--size 0x4", "L must"), ("--workers 0", "workers"),
     ("--steps 10000000000000", "memory"), ("--estimator best", "estimator"), ("--seed -1", "seed"),
     ("--out nowhere/run.h5", "folder"), ("--spin-distances 12", "distances")],
)  # fmt: skip
def test_absurd_input_is_refused(change, word, o3val):
    assert o3val(f"{SMALL} --steps 100 {change}").refused(word)
    assert not Path("run.h5").exists()


def test_short_bins_and_short_thermalisation_draw_warnings(recwarn):
    options = {"beta": 1.6, "size": (48, 48), "steps": 2000, "replicas": 2, "estimator": "standard"}
    simulate(bin=50, **options)
    assert not recwarn.list
    with pytest.warns(DataWarning, match="bins are too short"):
        simulate(bin=1, **options)
    with pytest.warns(DataWarning, match="thermalisation"):
        simulate(bin=50, thermalize=0, **options)
    with pytest.warns(DataWarning, match="thermalisation"):  # only the drift shows it here
        simulate(
            **options | {"estimator": "single", "size": (128, 128), "beta": 1.0, "steps": 40_000},
            bin=1000,
            thermalize=50,
        )


def test_campaign_resumes_exports_and_extends_a_copy_without_spins(o3val):
    plan = """beta = 1.2\nbin = 10\nthermalize = 200\nreplicas = 3
        [a]\nsize = "12x9"\nsteps = {}\n[b]\nsize = "4x4"\nsteps = 10"""
    Path("plan.toml").write_text(plan.format(100))
    assert [row["bins"] for row in o3val("campaign plan.toml --export small --json").rows] == [30, 3]
    compact, full = read_ensemble("small/a.h5", states=True), read_ensemble("ensembles/a.h5")
    assert not compact.states and compact.correlator == pytest.approx(full.correlator, rel=2e-5)
    assert set(json.loads(Path("small/manifest.json").read_text())) == {"a.h5", "b.h5"}
    Path("plan.toml").write_text(plan.format(400))
    for folder in "ensembles", "small":
        assert o3val(f"campaign plan.toml --only a --out {folder}").code == 0
        assert read_ensemble(f"{folder}/a.h5").correlator == pytest.approx(simulate(**OPTIONS).correlator, rel=2e-5)


@pytest.mark.parametrize("compact", [False, True])
def test_a_run_that_is_extended_under_other_rounding_keeps_its_bins_and_repeats_none(compact, tmp_path, monkeypatch):
    """A slightly different β parts the chains as other rounding would, only sooner. The run is also interrupted."""
    path = tmp_path / "run.h5"
    old = simulate(out=path, **OPTIONS)
    if compact:
        campaign.export(old, path, "", force=True)
        old = read_ensemble(path)

    def otherwise(p, replica, state, _):
        return chain.advance(replace(p, beta=p.beta + 1e-3), replica, state, 35)

    def interrupt(*_):
        if next(calls) % 12 == 11:
            raise KeyboardInterrupt

    monkeypatch.setattr(replicas, "advance", otherwise)
    calls, new = itertools.count(), None
    while new is None:
        with contextlib.suppress(KeyboardInterrupt):
            new = simulate(out=path, steps=800, replicas=4, progress=interrupt)
        now = read_ensemble(path)
        for replica in range(3):
            assert np.array_equal(now.correlator[now.replica == replica][:40], old.correlator[old.replica == replica])
    assert next(calls) > 24 and new.complete and np.array_equal(new.replica, np.repeat(range(4), 80))
    assert np.unique(new.link_energy).size == 320 and abs(new.link_energy / old.link_energy.mean() - 1).max() < 0.3


@pytest.mark.parametrize(
    ("text", "word"),
    [("[a", "cannot read"), ("beta = 1", "no ensemble"), ("[a]\nbeta = 1", "'size'"),
     ('[a]\nbeta = 1\nsize = "4x4"\nsteps = 1e3', "whole number"), ('["../a"]\nbeta = 1', "file name")],
)  # fmt: skip
def test_a_bad_campaign_is_refused_before_any_work(text, word, o3val):
    Path("plan.toml").write_text(text)
    assert o3val("campaign plan.toml").refused(word)
