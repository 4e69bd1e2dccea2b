"""A sampler's observables against exact laws, which hold at every size and β, and need no reference.

The laws that name a direction of the spins depend on how the whole lattice turns. A local update turns it slowly, and
all chains may have started in one direction. Neither is a fault, since no invariant observable depends on it.
"""

import math

import numpy as np

from o3val.autocorrelation import autocorrelation_time, later_correlation
from o3val.check import Check, Limit
from o3val.validation.sampler.chains import FALSE_ALARM, Chains, Means, comparison, unless_plain
from o3val.validation.sampler.history import how_to_separate
from o3val.validation.sampler.observables import BINS, MOMENTS, moment_on_the_sphere

UNIT = 1e-4  # the largest error of a length, which leaves room for the rounding of single precision
FEWEST_DIRECTIONS = 20  # independent directions of the magnetisation, in all
FEWEST_TURNS = 10  # and in each chain
COMMON_START = 9.5  # the χ² of four moments of the first directions, which isotropic ones exceed once in twenty
UNTESTED = "Whether a direction of the whole lattice is preferred could not be tested"


def unit_length(chains: Chains) -> Check:
    off = np.abs(chains.observables["lengths"] - 1).max()
    return Limit(
        "the spins have unit length",
        off,
        most=UNIT,
        found=f"off by up to {off:.1e}",
        needed=f"1 ± {UNIT:g}",
        causes="rounding that builds up without a normalisation, or an update that leaves the sphere",
    )


def no_impossible_spin(chains: Chains, T: int, L: int) -> Check:
    """Require that no spin points further from its neighbours than chance allows.

    Each spin has a quantile u that is uniform on [0, 1]. The least of N is below p/N with a chance of at most p,
    however they are correlated. A configuration of a small weight w may be that much less likely in the model. Its
    quantile is divided by w², with which the chances of all small weights together stay of the order of p.
    """
    least, site = chains.observables["least_quantile"].T
    smallness = np.minimum(1, chains.weights) ** 2
    chances = np.divide(least * chains.count * T * L, smallness, out=np.full(least.size, np.inf), where=smallness > 0)
    worst = int(np.argmin(chances))
    chance = min(1.0, float(chances[worst]))
    t, x = divmod(int(site[worst]), L)
    return Limit(
        "no spin is impossible, given its neighbours",
        chance,
        least=FALSE_ALARM,
        found=f"a chance of {chance:.1g} for the worst, at t = {t}, x = {x} of {chains.place(worst)}",
        needed=f"{FALSE_ALARM:g} or more",
        causes="a rare branch of the update that is wrong, as at a pole, or a configuration before the thermalisation",
    )


def given_its_neighbours(chains: Chains, *, with_directions: bool) -> Check:
    """Compare the distribution of each spin in the field of its neighbours with the exact one.

    The laws that name a direction also test isotropy where the lattice turns slowly, but not after a common start.
    """
    laws = {f"fraction of quantiles from {i / BINS:g} to {(i + 1) / BINS:g}": 1 / BINS for i in range(BINS)}
    laws |= {"<cos φ> about the field": 0, "<cos² φ> about the field": 1 / 2}
    if with_directions:
        laws |= {f"<σ{axis}> across the field": 0 for axis in (1, 2, 3)} | {"pull towards the axes": 0}
    found = chains.means(chains.observables["conditional"][:, : len(laws)])
    causes = "a wrong heat bath or acceptance, proposals that are not uniform, another β, or a field"
    name = "each spin has its distribution, given its neighbours"
    return unless_plain(comparison(name, found, np.array(list(laws.values())), list(laws), causes))


def true_beta(chains: Chains) -> Means:
    """Solve the Schwinger-Dyson identity 2 <σ·h> = β <h² - (σ·h)²> for β, where h sums a site's four neighbours."""
    left, right = chains.observables["schwinger_dyson"].T
    mean_left, mean_right = chains.means(chains.observables["schwinger_dyson"]).value
    mean_right = max(mean_right, 1e-12)
    beta = mean_left / mean_right
    linearised = beta + (left - beta * right) / mean_right
    return chains.means(linearised[:, None])


def schwinger_dyson(chains: Chains, beta: float) -> Check:
    causes = "another β, links that are counted twice, wrong neighbours, or no detailed balance"
    return comparison("the sampler has the stated β", true_beta(chains), beta, ["β by Schwinger-Dyson"], causes)


def translation_invariance(chains: Chains, T: int, L: int) -> Check:
    """Compare the links on each line of the lattice with all links in their direction."""
    lines = chains.observables["lines"]
    links = chains.observables["links"].astype(np.float32)
    direction = np.repeat([0, 1], T + L)
    differences = chains.means(lines - links[:, direction])
    overall = chains.means(links).value[direction]
    places = [f"t = {t}" for t in range(T)] + [f"x = {x}" for x in range(L)]
    labels = [f"{kind} links at {place}" for kind in ("spatial", "temporal") for place in places]
    found = differences._replace(value=overall + differences.value)
    causes = "an edge that is open, fixed or helical, or sites that the update skips"
    return comparison("no place on the lattice is special", found, overall, labels, causes)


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
