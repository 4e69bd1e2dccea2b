"""Each update and estimator against stored steps and a stored ensemble, in a way that tells rounding from physics.

Two chains part ways for good at the first bond that differs, so after twenty steps a reordered sum and a wrong β look
alike. After one step they do not. Rounding moves a spin by 1e-7, and changes a bond in about one step of 10,000.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from o3val import estimate, read_ensemble, reference, simulate
from o3val.ensemble import ESTIMATORS, Parameters
from tests.support.moved import Shift
from tests.support.steps import one_step

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
FOLDER = Path(__file__).with_name("steps")
STATES = np.load(FOLDER / "states.npy")  # four thermalised configurations, for the parameters below
STEPS = 1000
PARAMETERS = Parameters(beta=1.5, L=22, T=56, steps=STEPS, spin_distances=(5,))
TIES = 3  # the steps that may differ; with 0.1 expected, a fourth has the chance 4e-6
ROUNDING, SAME = 2e-4, 1e-10  # of a fingerprint; rounding gives up to 2e-5, and one flipped spin about 1
SIGMAS = 4


def single_steps(estimator):
    """The spins after each step, and its measurements. Every step starts from a stored state, and has its own key."""
    p = replace(PARAMETERS, estimator=estimator)
    spins, rows = zip(*(one_step(p, step, STATES[step % len(STATES)]) for step in range(STEPS)), strict=True)
    return {"spins": np.reshape(spins, (STEPS, -1)).astype(float), "measurements": np.array(rows)}


def fingerprints(values, sizes):
    """One number for each step: its values over their usual `sizes`, summed with weights that have no pattern."""
    return values / sizes @ np.sin(np.arange(1, values.shape[1] + 1) ** 2)


def fresh_run(estimator):
    """A run of the stored ensemble E0, with its seed. It has one replica, whose start is ordered."""
    p = read_ensemble(reference.DIRECTORY / "E0.h5").parameters
    lengths = {"steps": 240_000, "bin": 4000} if estimator == "single" else {"steps": 3000, "bin": 50}
    return simulate(beta=p.beta, size=(p.L, p.T), replicas=1, seed=p.seed, estimator=estimator, **lengths)


def observables(ensemble):
    columns = {"<σ·σ>": ensemble.link_energy} | {f"C({tau})": ensemble.correlator[:, tau] for tau in (0, 1, 4)}
    return columns | {name: bins.reshape(len(bins), -1)[:, 0] for name, bins in ensemble.pairs.items()}


def against_e0(estimator, fresh):
    stored = observables(read_ensemble(reference.DIRECTORY / "E0.h5"))
    found = []
    for name, bins in observables(fresh).items():
        old, new = estimate(stored[name]), estimate(bins)
        sigmas = (new.value - old.value) / np.hypot(old.error, new.error)
        found.append(Shift(f"{name} on E0, by a fresh run of {estimator}", old.value, new.value, sigmas))
    return found


def store(estimator, steps, fresh):
    sizes = np.sqrt(np.mean(steps["measurements"] ** 2, axis=0))
    sizes[sizes == 0] = 1
    marks = {"spins": fingerprints(steps["spins"], 1), "measurements": fingerprints(steps["measurements"], sizes)}
    np.savez(FOLDER / f"{estimator}.npz", sizes=sizes, chain=fresh.link_energy, **marks)


def distances(steps, old):
    """How far each step's fingerprints lie from the stored ones, as (spins, measurements) x steps."""
    if steps["measurements"].shape[1] != old["sizes"].size:
        return np.array([np.abs(fingerprints(steps["spins"], 1) - old["spins"]), np.full(STEPS, np.inf)])
    new = fingerprints(steps["spins"], 1), fingerprints(steps["measurements"], old["sizes"])
    return np.nan_to_num(np.abs(np.subtract(new, [old["spins"], old["measurements"]])), nan=np.inf)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_algorithm_is_the_stored_one(estimator, stored):
    steps, fresh, old = single_steps(estimator), fresh_run(estimator), dict(np.load(FOLDER / f"{estimator}.npz"))
    moved_by = distances(steps, old)
    other_spins, other_measurements = moved_by > ROUNDING
    differing = np.count_nonzero(other_spins | other_measurements)
    shifts = against_e0(estimator, fresh)
    agrees = all(abs(shift.sigmas) <= SIGMAS for shift in shifts)
    counts = f"{differing} of {STEPS} single steps differ"
    pull = f"a fresh run lies within {np.max([abs(shift.sigmas) for shift in shifts]):.1f}σ of E0"
    subject = f"Monte Carlo, {estimator}:"

    if agrees and differing <= TIES:
        same = moved_by.max() < SAME and np.abs(fresh.link_energy - old["chain"]).max() < SAME
        other = f"the same algorithm with other rounding. {counts.capitalize()}, and {pull}."
        stored.say(f"{subject} {'the chain is the stored one.' if same else other}")
        return

    part = "update" if np.count_nonzero(other_spins) > TIES else "estimator" if differing > TIES else "run as a whole"
    verdict = f"{subject} the {part} has CHANGED. {counts.capitalize()}, where rounding explains {TIES}, and {pull}."
    stored.say(verdict)
    stored.list_moved(shifts)
    if not agrees:
        stored.say(
            f"{subject} that is other physics, and cannot be accepted. See pytest tests/physics/test_updates.py."
        )
        pytest.fail(verdict, pytrace=False)
    stored.ask_to_accept()
    if not stored.accepting:
        pytest.fail(
            f"{verdict}\npytest tests/physics/test_updates.py says if it still is the textbook's.", pytrace=False
        )
    store(estimator, steps, fresh)
