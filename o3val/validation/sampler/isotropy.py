"""The checks that name a direction of the spins, and so depend on how the whole lattice turns.

A local update turns it slowly, and all chains may have started in one direction. Neither is a fault, since no invariant
observable depends on it.
"""

import math

import numpy as np

from o3val.autocorrelation import autocorrelation_time, later_correlation
from o3val.check import Check, Limit
from o3val.lattice.observables import MOMENTS, moment_on_the_sphere
from o3val.validation.sampler.chains import Chains, comparison
from o3val.validation.sampler.history import how_to_separate
from o3val.validation.sampler.laws import given_its_neighbours

FEWEST_DIRECTIONS = 20  # independent directions of the magnetisation, in all
FEWEST_TURNS = 10  # and in each chain
COMMON_START = 9.5  # the χ² of four moments of the first directions, which isotropic ones exceed once in twenty
UNTESTED = "Whether a direction of the whole lattice is preferred could not be tested"


def _started_alike(chains: Chains) -> bool:
    """Say whether the chains' first magnetisations favour one direction, or the axes."""
    first = chains.observables["moments"][:: chains.steps, :3]
    directions = first / (np.linalg.norm(first, axis=1, keepdims=True) + 1e-300)
    cubic = np.mean(np.sum(directions**4, axis=1)) - 3 / 5  # whose variance on the sphere is 16/525
    return bool(chains.number * (3 * np.sum(directions.mean(axis=0) ** 2) + 525 / 16 * cubic**2) > COMMON_START)


def _no_preferred_direction(chains: Chains, tau: float) -> Check:
    """Compare the moments with the sphere's. Σ σ_a⁴ is added, since the lattice's direction hardly moves it."""
    moments = chains.observables["moments"]
    cubic = moments[:, [MOMENTS.index((axis,) * 4) for axis in range(3)]].sum(axis=1)
    found = chains.means(np.column_stack([moments, cubic]), tau=tau)
    expected = np.array([*map(moment_on_the_sphere, MOMENTS), 3 / 5])
    labels = [f"<{' '.join(f'σ{axis + 1}' for axis in axes)}>" for axes in MOMENTS] + ["<Σ σa⁴>"]
    causes = "proposals or reflections that are not uniform on the sphere, a field, a fixed spin, or a missing Jacobian"
    return comparison("no direction of the spins is preferred", found, expected, labels, causes)


def _without_turning(chains: Chains, why: str) -> tuple[list[Check], list[str]]:
    alike = chains.number > 1 and _started_alike(chains)
    findings = [f"{UNTESTED}, since {why}"]
    if alike:
        findings.append(
            "The chains start in a common direction, so a field or a pull on each spin was not tested either."
        )
    return [given_its_neighbours(chains, with_directions=not alike)], findings


def isotropy(chains: Chains) -> tuple[list[Check], list[str]]:
    """Check each spin given its neighbours, and that no direction is preferred; or say why that cannot be done."""
    direction = chains.observables["moments"][:, :3]
    if lag := later_correlation(direction):
        return _without_turning(chains, f"its direction returns at the lag {lag}. {how_to_separate(lag)}")
    tau = max(chains.tau, *map(autocorrelation_time, direction.T))
    count = chains.independent(tau)
    has_turned = chains.steps >= 2 * tau * FEWEST_TURNS or (tau < 1 and chains.steps > 2)
    if count < FEWEST_DIRECTIONS or not has_turned:
        return _without_turning(chains, f"it turns too slowly, with τ_int = {tau:.3g}. No invariant depends on it.")

    enough = Limit(
        "there are enough independent directions",
        count,
        least=FEWEST_DIRECTIONS,
        found=f"{count:.0f} of {chains.count}, at τ_int = {tau:.1f}",
        needed=f"{FEWEST_DIRECTIONS} or more",
    )
    # The more chains there are, the smaller the trace of a common start that they would show.
    forgetting = math.ceil(tau * math.log(chains.number)) if tau > 0.5 else 0
    settled = chains.after(min(forgetting, chains.steps // 2))
    return [given_its_neighbours(settled, with_directions=True), enough, _no_preferred_direction(settled, tau)], []
