"""The sectors of four and six particles in the finest ensembles, and the smeared density up to 160 m."""

from dataclasses import replace

import numpy as np
import pytest

from o3val import exact
from o3val.analysis import correlator_limit
from o3val.check import named
from o3val.exact.finite_volume import length_effect, thermal_effect
from o3val.lattice.diagnostics import diagnose
from o3val.validation.paper import analyses, checks, sectors
from tests.support import statements
from tests.textbook.fits import free_cutoff_effect

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
SMALL_PART = "six particles are less than a percent of C(t) at the shortest distance"


@statements.FINE_ENSEMBLES
@pytest.mark.parametrize("name", sectors.FINE)
def test_the_fine_ensembles_are_large_thermalised_and_normalised(name, study, claim):
    ensemble = study.ensemble(name)
    found, p = diagnose(ensemble), ensemble.parameters
    assert ensemble.complete and p.replicas >= 2
    claim.at_least(f"{name}, m⋆L and m⋆T", study.lattice(name).mass.value * min(p.L, p.T), 9)
    claim.at_least(f"{name}, thermalisation over τ_int", p.thermalize / (found.tau * p.bin), 20)
    claim.at_most(f"{name}, drift of the first bins in σ", found.drift, 4)
    claim.at_most(f"{name}, <σ·σ> from either start in σ", abs(found.disagreement), 4)
    claim.at_most(f"{name}, Ward identity in σ", abs(checks.ward_identity(name, ensemble).worst.pull), 4)


@statements.SHORT_DISTANCES
def test_the_continuum_limit_of_the_correlator_is_exact_at_all_distances(study, claim):
    claim.holds(named(checks.sector_checks(study), "t C(t)"), "t C(t)")


@statements.FOUR_WEIGHED
def test_the_four_particle_sector_has_its_exact_weight(study, claim):
    claim.holds(named(checks.sector_checks(study), "ρ4 over"), precision=0.01)


@statements.SIX_WEIGHED
def test_the_six_particle_sector_has_its_exact_weight(study, claim):
    claim.holds(named(checks.sector_checks(study), "ρ6 over"), precision=0.2, blunt=SMALL_PART)


@statements.SIX_SEEN
def test_four_particles_do_not_suffice(study, claim):
    claim.holds(named(checks.sector_checks(study), "above zero"))


@statements.UP_TO_160
def test_the_smeared_density_is_exact_up_to_160_m(study, claim):
    blunt = "the lowest energies have narrow widths for ensembles this short"
    claim.holds(named(checks.fine_density_checks(study), "(E - 2)/2"), "smeared ρ", blunt=blunt)
    budget = study.budget(analyses.UP_TO_160)
    claim.at_most("error at 160 m", budget.error[-1] / budget.value[-1], 0.03)


def mock_maker(lattice):
    """Give a function that draws the lattice anew with its own noise, on the slices near 0.015/m and 1/m."""
    (T, L), m = lattice.size, lattice.mass.value
    t = np.r_[1:24, round(0.96 / m) : round(1.04 / m)]
    data = replace(lattice.data.select(t), period="open")
    parts = {n: m * exact.spectrum(n).correlator(m * t, m * T) for n in sectors.KNOWN}
    volume = m * (length_effect(m * t, m * L) + thermal_effect(m * t, m * T))
    free = np.array([free_cutoff_effect(tau) for tau in t])

    def draw(rng, amplitudes, form):
        power, second, logarithm, fourth, in_the_box = form
        cutoff = free**power * (1 + second * (lattice.beta / 2) ** logarithm / t**2 + fourth / t**4)
        mean = cutoff * (sum(amplitudes.get(n, 1) * part for n, part in parts.items()) + in_the_box * volume)
        signs = rng.choice([-1, 1], len(data.deviations)).repeat(4)[: len(data.deviations)]
        return replace(lattice, data=replace(data, mean=mean + signs @ data.deviations / signs.size))

    return draw


@statements.SECTOR_CLOSURE
@pytest.mark.parametrize("amplitudes", [{4: 1.05}, {6: 0}], ids=["more ρ4", "no ρ6"])
def test_mock_correlators_give_back_their_amplitudes(amplitudes, study, effort, rng, claim):
    """The real cutoff effect is about the free one, times 1 + 0.075/τ². Each mock has another, and another volume's."""
    makers = [mock_maker(study.lattice(name)) for name in sectors.FINE]
    [(particles, amplitude)] = amplitudes.items()
    found = []
    for _ in range(30 * effort):
        form = rng.uniform([0.5, -0.05, 0, -0.05, 0.5], [1.5, 0.15, 6, 0.05, 1.5])
        limit = correlator_limit([draw(rng, amplitudes, form) for draw in makers], sectors.DISTANCES[0])
        found.append(sectors.weigh(limit)[particles])
    values, errors = np.transpose([(each.value, each.error) for each in found])
    claim.covers(f"ρ{particles} at {amplitude:g} of the exact one", ((values - amplitude) / errors)[:, None], planted=5)
    claim.at_least(f"its distance from the exact ρ{particles} in σ, median", np.median(np.abs(values - 1) / errors), 4)
