"""A sampler's observables against exact laws, which hold at every size and β, and need no reference."""

import numpy as np

from o3val.check import Check, Limit
from o3val.lattice.observables import BINS
from o3val.validation.sampler.chains import FALSE_ALARM, Chains, Means, comparison, unless_plain

UNIT = 1e-4  # the largest error of a length, which leaves room for the rounding of single precision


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
    laws = {f"share of quantiles from {i / BINS:g} to {(i + 1) / BINS:g}": 1 / BINS for i in range(BINS)}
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
