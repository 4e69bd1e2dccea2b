"""Numbers and files that later versions must reproduce.

After a deliberate change, `python -m tests.regression.test_pinned` rewrites pinned.json.
"""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from o3val import read_correlator, read_ensemble, reference, simulate
from o3val.lattice.campaign import read_campaign
from o3val.scoring.tasks import TASKS, VERSION, Plan
from o3val.validation.paper import checks, ladder
from o3val.validation.paper.analysis import Study

PINNED = Path(__file__).with_name("pinned.json")
# Another processor rounds otherwise, and the Markov chains of bayes then part ways as they do for another seed.
# Over eight seeds, a value scatters by up to this share of its error, and the error by up to this share of itself.
SEED_SCATTER = np.array([0.12, 0.06])
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def numbers(study):
    """Pairs of a value and its error."""
    groups = checks.scale_checks, checks.stability_checks, checks.continuum_checks
    found = {check.name: np.c_[check.measured, check.error].tolist() for group in groups for check in group(study)}
    for rung in ladder.RUNGS:
        found[rung.key] = np.transpose([study.budget(rung).value, study.budget(rung).error]).tolist()
    modelled = {"calibrated": study.budget(ladder.MODELLED), "star": study.budget(ladder.MODELLED_STAR)}
    del found["density"]  # it is pinned under its rule for λ
    return found | {f"density, {rule}": np.transpose([b.value, b.error]).tolist() for rule, b in modelled.items()}


def fingerprints():
    draws = {task: Plan(0, 20, [task]).draw(task, 1) for task in TASKS}
    return {f"{task} v{VERSION}": [problem.samples[3, 2], truth[2]] for task, (problem, truth) in draws.items()}


def test_analysis_reproduces_its_pinned_numbers(study):
    pinned, found = json.loads(PINNED.read_text())["analysis"], numbers(study)
    assert set(found) == set(pinned)
    for name, pairs in pinned.items():
        (values, errors), (new_values, new_errors) = np.transpose(pairs), np.transpose(found[name])
        shift, change = 4 * SEED_SCATTER if "bayes" in name else (0.02, 0.02)
        assert np.all(np.abs(new_values - values) < shift * errors), name
        assert new_errors == pytest.approx(errors, rel=change), name


def test_tasks_do_not_change_within_a_version():
    pinned = json.loads(PINNED.read_text())["tasks"]
    assert {name: pytest.approx(values, rel=1e-7) for name, values in pinned.items()} == fingerprints()


def test_campaign_file_describes_the_stored_ensembles(study):
    plans = read_campaign(reference.DIRECTORY / "campaign.toml")
    for name in plans:
        ensemble = read_ensemble(reference.DIRECTORY / f"{name}.h5")
        stored = asdict(ensemble.parameters) | {"size": (ensemble.parameters.L, ensemble.parameters.T)}
        assert plans[name] == {key: stored[key] for key in plans[name]}
    full = read_campaign(reference.DIRECTORY / "campaign-full.toml")
    assert all(full[name][key] == plans[name][key] for name in study.ensembles for key in ("size", "beta"))


def test_the_seed_regenerates_the_start_of_stored_a1(study):
    plan, stored = read_campaign(reference.DIRECTORY / "campaign.toml")["A1"], study.ensembles["A1"]
    fresh = simulate(**plan | {"steps": plan["bin"]})
    first = np.searchsorted(stored.replica, [0, 1])
    assert fresh.correlator == pytest.approx(stored.correlator[first], rel=2e-5, abs=1e-10)


def test_the_seed_regenerates_the_start_of_the_stored_pair_correlators(study):
    plan, stored = read_campaign(reference.DIRECTORY / "campaign.toml")["E0"], study.ensemble("E0")
    fresh = simulate(**plan | {"steps": plan["bin"]})
    first = np.searchsorted(stored.replica, [0, 1])
    assert list(fresh.pairs) == ["one_particle", "pair_matrix", "pair_current"]
    for name, bins in fresh.pairs.items():
        assert bins == pytest.approx(stored.pairs[name][first], rel=2e-5, abs=1e-12)


def test_a_format_1_checkpoint_opens_and_resumes(tmp_path):
    copy = tmp_path / "run.h5"
    copy.write_bytes(Path(__file__).with_name("v0.1").joinpath("checkpoint.h5").read_bytes())
    assert read_correlator(copy).deviations.shape == (20, 4) and len(read_ensemble(copy, states=True).states) == 2
    options = {"beta": 1.2, "size": (8, 6), "steps": 300, "bin": 10, "thermalize": 100, "replicas": 2, "seed": 7}
    assert simulate(out=copy, **options).correlator == pytest.approx(simulate(**options).correlator, abs=1e-7)


if __name__ == "__main__":
    PINNED.write_text(json.dumps({"analysis": numbers(Study()), "tasks": fingerprints()}, indent=0) + "\n")
