"""Lüscher's levels with Lellouch-Lüscher weights, against Monte Carlo in small boxes."""

from dataclasses import replace

import numpy as np
import pytest

import o3val
from o3val.check import named
from o3val.exact.finite_volume import box_spectrum
from o3val.validation.method.curves import BOX_CUTOFF
from o3val.validation.method.questions import Questions
from o3val.validation.paper import checks
from tests.support import statements

SMALL_EFFECT = "the effect of a box has a theory error where it is large, and drowns in the noise where it is small"


def holds_in(box, claim):
    """C_box(t) / C_large(t) - 1 from the simulations, against the sum over the levels of App. C.

    It needs no theory error to come within 3.5σ, since m is the particle's mass, and not m⋆.
    """
    claim.holds(checks.box_check(box), f"{box.name}, mL = {box.mL:.1f}", blunt=SMALL_EFFECT)
    pulls = (box.shift - box.predicted) / box.error
    claim.at_most(f"{box.name}, worst pull without the theory error", np.abs(pulls).max(), 3.5)


@statements.BOXES
def test_luscher_lellouch_holds_in_the_small_boxes(study, claim):
    for name in checks.SMALLEST:
        holds_in(study.boxes[name], claim)


@statements.LARGER_BOXES
def test_luscher_lellouch_bounds_the_effect_of_the_larger_boxes(study, claim):
    for name in "C4", "C5":
        holds_in(study.boxes[name], claim)


@statements.BOXES
def test_the_answer_in_the_box_of_a_methods_test_hardly_depends_on_the_choice_of_the_mass(study, claim):
    """The smeared density of D1 with m⋆ as the mass, which methods are held to, against that with the measured mass."""
    questions = Questions(study, seed=0, consecutive=False)
    problem, with_m_star = questions.box().make()
    mass = study.levels["E3"].mass.value
    with_mass = box_spectrum(study.boxes["D1"].mL).smeared(problem.energies / mass, problem.width / mass)
    claim.at_most(
        "D1: change over its highest value", np.abs(with_mass - with_m_star).max() / with_mass.max(), BOX_CUTOFF
    )


@statements.FREE_PARTICLES
def test_free_particles_are_excluded(study, claim):
    """The same shift against that of levels at the free momenta."""
    for check in checks.scattering_checks(study):
        claim.holds(check)


@statements.BOX_DECAY
def test_the_effect_falls_at_the_predicted_exponential_rate(study, claim):
    """The rate of a fit to exp(-r mL) over five boxes, against the same fit to the theory."""
    blunt = "the smallest box's theory error and the largest's noise limit a rate"
    claim.holds(named(checks.decay_checks(study), "rate"), "rate in mL, at mt = 1", blunt=blunt)


@statements.FREE_PARTICLES
def test_no_low_power_of_one_over_L_fits(study, claim):
    """The power of a fit to 1/L^p over the same boxes, against four."""
    claim.holds(named(checks.decay_checks(study), "power"))


@statements.BOXES
@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_a_fresh_box_follows_luscher_lellouch_and_not_free_particles(study, seed, claim):
    run = o3val.simulate(beta=1.63, size=(112, 200), steps=4000, bin=20, replicas=2, seed=seed)
    box = study.box("fresh", run, "C0")
    claim.holds(checks.box_check(box, 4), f"fresh, mL = {box.mL:.1f}", blunt=SMALL_EFFECT)
    claim.at_least("fresh, σ between the two theories", np.max((box.predicted - box.free) / box.total_error), 4)


@statements.BOXES
def test_the_small_boxes_test_the_theory_and_the_large_ones_say_that_they_only_bound_it(study):
    for check in checks.box_checks(study):
        halved, doubled = (replace(check, expected=factor * check.expected) for factor in (0.5, 2))
        assert "only bounds" in check.name or not (halved.passed or doubled.passed), check.name
    assert [name for name, box in study.boxes.items() if "only bounds" in checks.box_check(box).name] == ["C4", "C5"]
