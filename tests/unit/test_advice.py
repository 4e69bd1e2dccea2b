"""Text is read as it was written, and the advice of a refusal leads to the right numbers."""

import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from o3val import InputError, read_correlator, reconstruct

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("o3val")]


def lines(rows):
    return "".join(" ".join(f"{value:.12g}" for value in row) + "\n" for row in rows)


def advised(call, *arguments, **options):
    """Repeat a refused call with the last keyword that its message offers."""
    with pytest.raises(InputError) as refusal:
        call(*arguments, **options)
    name, text = re.findall(r'(\w+)=(?:"([^"]+)"|True)', str(refusal.value))[-1]
    return call(*arguments, **options | {name: text or True})


def test_utf8_stays_utf8(samples):
    Path("c.txt").write_text(lines(-samples).replace("-", "−"), "utf-8")
    assert read_correlator("c.txt").mean == pytest.approx(-samples.mean(axis=0))
    Path("c.txt").write_text("".join(f"{tag} {lines([row])}" for tag in ("γ5", "γi") for row in samples), "utf-8")
    assert read_correlator("c.txt", key="γ5").mean == pytest.approx(samples.mean(axis=0))
    Path("c.txt").write_text("iωn G err\n" + lines([n, 1 / (1 + n**2), 0.001 + 1e-5 * n] for n in range(20)), "utf-8")
    with pytest.raises(InputError, match="Matsubara"):
        read_correlator("c.txt")


@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("相関関数、測定", "shift_jis"), ("关联函数", "gbk"), ("Коррелятор", "cp1251"), ("données\xa0µ", "cp1252")],
)
def test_a_comment_in_any_code_page_leaves_the_numbers(comment, encoding, samples):
    Path("c.txt").write_text(f"# {comment}\n{lines(samples)}", encoding)
    assert read_correlator("c.txt").mean == pytest.approx(samples.mean(axis=0))


@pytest.mark.parametrize("name", ["weight", "sign"])
@pytest.mark.parametrize("layout", ["first", "last", "unnamed slices", "long"])
def test_weights_are_refused_until_they_are_left_out(layout, name, samples, rng):
    weights = rng.choice([-1, 1], 120) if name == "sign" else rng.lognormal(size=120)
    times = " ".join(f"t{t}" for t in range(24))
    long = [(n, t, weights[n], value) for (n, t), value in np.ndenumerate(samples)]
    texts = {
        "first": f"{name} {times}\n{lines(np.c_[weights, samples])}",
        "last": f"{times} {name}\n{lines(np.c_[samples, weights])}",
        "unnamed slices": f"# {name} {24 * 'slice_ '}\n{lines(np.c_[weights, samples])}",
        "long": f"cfg t {name} pion\n{lines(long)}",
    }
    Path("c.txt").write_text(texts[layout])
    assert advised(read_correlator, "c.txt").mean == pytest.approx(samples.mean(axis=0))


def test_a_constant_weight_is_left_out(samples):
    Path("c.txt").write_text("cfg t weight pion\n" + lines((*place, 1, x) for place, x in np.ndenumerate(samples)))
    assert read_correlator("c.txt").mean == pytest.approx(samples.mean(axis=0))


@pytest.mark.parametrize("counted", [False, True])
def test_the_key_that_is_offered_names_all_momenta(counted, samples):
    momenta = [(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)]
    rows = [(n, t, *p, x / (1 + any(p))) for n, row in enumerate(samples) for p in momenta for t, x in enumerate(row)]
    Path("c.txt").write_text(lines(row[not counted :] for row in rows))
    assert advised(read_correlator, "c.txt").mean == pytest.approx(samples.mean(axis=0))


def test_a_covariance_may_have_one_number_a_line_but_not_share_the_file_of_its_mean(samples):
    covariance = np.cov(samples.T) / len(samples)
    mean, flat = lines(enumerate(samples.mean(axis=0))), lines(covariance.reshape(-1, 1))
    for name, text in {"mean": mean, "flat": flat, "both": mean + flat}.items():
        Path(name).write_text(text)
    assert read_correlator("mean", covariance="flat").error() == pytest.approx(np.sqrt(np.diag(covariance)))
    with pytest.raises(InputError, match=r"two tables.* line 25"):
        read_correlator("both")


def test_titled_blocks_of_other_shapes_are_other_correlators(samples):
    blocks = [f"name f_P\n{lines(enumerate(row))}name f_1\n{lines([row[:3]])}" for row in samples]
    Path("c.txt").write_text("".join(blocks))
    with pytest.raises(InputError, match="several blocks"):
        read_correlator("c.txt")
    assert read_correlator("c.txt", key="f_P").mean == pytest.approx(samples.mean(axis=0))


def test_reconstruct_takes_the_keywords_that_it_offers(samples):
    expected = reconstruct(samples, 0.4, 0.3)
    assert advised(reconstruct, samples.T, 0.4, 0.3).rho == pytest.approx(expected.rho)
    repeated = advised(reconstruct, np.vstack([samples, samples[-1:]]), 0.4, 0.3)
    assert repeated.rho == pytest.approx(expected.rho, abs=expected.error[0])


def test_an_attribute_at_the_root_of_a_run_is_not_lost(o3val):
    assert o3val("simulate --beta 1 --size 4x4 --steps 20 --bin 1 --out run.h5").code == 0
    with h5py.File("run.h5", "a") as file:
        file.attrs["project"] = "mine"
    assert o3val("simulate --steps 40 --out run.h5").refused("@project")


def test_an_edited_copy_is_not_replaced(o3val):
    Path("c.toml").write_text('[a]\nbeta = 1.0\nsize = "4x4"\nsteps = 20\nbin = 1\n')
    assert o3val("campaign c.toml --export copies").code == o3val("campaign c.toml --export copies").code == 0
    with h5py.File("copies/a.h5", "a") as file:
        file["correlator"][0] *= 2
    edited = shutil.copy("copies/a.h5", "edited.h5")
    assert o3val("campaign c.toml --export copies").refused("edited")
    assert Path("copies/a.h5").read_bytes() == Path(edited).read_bytes()
