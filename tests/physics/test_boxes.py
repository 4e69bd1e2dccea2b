"""Lüscher's levels with Lellouch-Lüscher weights, against Monte Carlo in small boxes."""

import numpy as np
import pytest

import o3val
from o3val import reference
from o3val.exact.finite_volume import free_length_effect, length_effect, mass_shift
from o3val.validation import checks
from o3val.validation.boxes import Box


def test_luscher_lellouch_holds_in_every_box(study, claim):
    for check in checks.box_checks(study):
        claim.holds(check)


def test_free_particles_are_excluded(study, claim):
    for check in checks.scattering_checks(study):
        claim.holds(check)


def test_the_effect_falls_at_the_predicted_exponential_rate(study, claim):
    claim.holds(
        checks.decay_checks(study)[0], blunt="the smallest box's theory error and the largest's noise limit a rate"
    )


def test_no_low_power_of_one_over_L_fits(study, claim):
    claim.holds(checks.decay_checks(study)[1])


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_a_fresh_box_follows_luscher_lellouch_and_not_free_particles(seed, claim):
    run = o3val.simulate(beta=1.63, size=(112, 200), steps=4000, bin=20, replicas=2, seed=seed)
    box = Box.of("fresh", run, o3val.read_ensemble(reference.DIRECTORY / "C0.h5"))
    claim.holds(checks.box_check(box, 4))
    claim.at_least("fresh: errors between the two theories", np.max((box.predicted - box.free) / box.total_error), 4)


@pytest.mark.parametrize(("L", "tau", "scattering", "free"), [(112, 22, -0.1315, -0.2106), (160, 44, -0.0890, -0.1452)])
def test_predictions_match_an_independent_calculation(L, tau, scattering, free, claim):
    mL, mt = 0.0447989 * L, np.array([0.0447989 * tau])
    for name, effect, expected in ("scattering", length_effect, scattering), ("free", free_length_effect, free):
        claim.equals(
            f"L = {L}, {name}", (effect(mt, mL) / o3val.exact.spectrum().correlator(mt))[0], expected, rel=1e-3
        )


def test_mass_shift_has_the_forward_amplitude_of_the_s_matrix(claim):
    theta = 0.5j * np.pi
    singlet, quintet = (theta + 2j * np.pi) / (theta - 2j * np.pi), (theta - 1j * np.pi) / (theta + 1j * np.pi)
    forward = (singlet + 3 * singlet * quintet + 5 * quintet).real / 3
    claim.equals(
        "mass shift at mL = 400", mass_shift(400), (3 - forward) * np.exp(-400) / (800 * np.pi) ** 0.5, rel=2e-3
    )
