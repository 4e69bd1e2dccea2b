"""The checks of `check_spins`: a sampler's observables against exact laws, a cluster run and the transfer matrix."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from o3val.check import Check
from o3val.exact.transfer_matrix import BETAS, three_site_chain
from o3val.lattice.observables import MOMENTS, Observables, doubling, moment_on_the_sphere
from o3val.statistics import Blocking, Estimate, autocorrelation_time
from o3val.types import Array

FALSE_ALARM = 3e-4  # of each check, whatever its number of comparisons; there are about a dozen
UNIT = 1e-4  # the largest error of a length, which leaves room for the rounding of single precision
FEWEST, FEWEST_DIRECTIONS = 50, 20  # independent configurations, and independent directions of their magnetisation
QUANTILES = np.arange(1, 10) / 10  # of the cluster run, which are the edges of the histograms
COLD = 12.0  # the gap times T, from which a lattice counts as infinitely long: exp(-12) is below any error


class Means(NamedTuple):
    """Means with their errors, and the degrees of freedom of those errors."""

    value: Array
    error: Array
    freedom: float


class Chain:
    """Observables in the order of a Markov chain, with their weights and their autocorrelation time."""

    def __init__(self, observables: Observables, weights: Array | None = None) -> None:
        self.observables = observables
        self.energy = observables["links"].mean(axis=1)
        self.magnetisation = observables["magnetisation"][:, 0]
        self.count = len(self.energy)
        self.weights = np.ones(self.count) if weights is None else weights / weights.mean()
        of_the_current = autocorrelation_time(observables["current"][:, 0])  # which is zero throughout at β = 0
        self.tau = max(of_the_current, self.slowest(np.column_stack([self.energy, self.magnetisation])))

    def slowest(self, series: Array) -> float:
        """Find the largest τ_int among columns. One that never changes has that of the whole chain."""
        return max(autocorrelation_time(each) if np.ptp(each) > 0 else self.count / 2 for each in series.T)

    def independent(self, tau: float) -> float:
        """Count the configurations that are effectively independent, with Kish's formula for the weights."""
        return self.count / np.mean(self.weights**2) / (2 * tau)

    def means(self, series: Array, *, tau: float | None = None, least_spread: Array | None = None) -> Means:
        """Average each column, with its error from blocks.

        A skewed observable that happens to come out low also scatters little, and would seem precise. So its spread
        between configurations may be given a lower limit, from a run that is known to be right.
        """
        blocking = Blocking.for_time(tau or self.tau, self.count)
        values, errors = [], []
        for i, column in enumerate(series.T):
            mean = self.weights @ column / self.count
            error = np.linalg.norm(blocking.deviations(self.weights * (column - mean)))
            if least_spread is not None:
                spread = np.sqrt(self.weights @ (column - mean) ** 2 / self.count)
                if spread > 1e-9 * least_spread[i]:
                    error *= max(1, least_spread[i] / spread)
                else:
                    error = least_spread[i] / np.sqrt(self.independent(self.tau))
            values.append(mean)
            errors.append(max(error, 1e-12))
        return Means(np.array(values), np.array(errors), self.count // blocking.size - 1)


def _comparison(name: str, found: Means, expected: Array | float, labels: Sequence[str], causes: str) -> Check:
    """Compare several numbers at once. The tolerance follows from Student's t, and from how many they are."""
    tolerance = -float(stdtrit(found.freedom, FALSE_ALARM / 2 / found.value.size))
    expected = np.broadcast_to(expected, found.value.shape)
    pulls = (found.value - expected) / found.error
    i = int(np.argmax(np.abs(pulls)))
    return Check(
        name,
        measured=found.value,
        expected=expected,
        error=found.error,
        tolerance=tolerance,
        labels=labels if len(labels) > 1 else (),
        found=f"{labels[i]}: {Estimate(found.value[i], found.error[i])}, {pulls[i]:+.1f}σ",
        needed=f"{expected[i]:.5g} ± {tolerance * found.error[i]:.2g}",
        causes=causes,
    )


def unit_length(chain: Chain) -> Check:
    lengths = chain.observables["lengths"].ravel()
    worst = lengths[np.argmax(np.abs(lengths - 1))]
    return Check(
        "the spins have unit length",
        measured=worst,
        expected=1,
        error=UNIT,
        tolerance=1,
        found=f"off by up to {abs(worst - 1):.1e}",
        needed=f"1 ± {UNIT:g}",
        causes="rounding that builds up without a normalisation, or an update that leaves the sphere",
    )


def _enough(name: str, chain: Chain, tau: float, fewest: int, causes: str) -> Check:
    count = chain.independent(tau)
    found = f"{count:.0f} of {chain.count}, at τ_int = {tau:.1f}" + (": too few" if count < fewest else "")
    needed = f"{fewest} or more"
    return Check(name, count, 0, 1, tolerance=fewest, excludes=True, found=found, needed=needed, causes=causes)


def direction_time(chain: Chain) -> float:
    """Find the autocorrelation time of the direction in which the spins point, which a local update turns slowly."""
    return max(chain.tau, chain.slowest(chain.observables["moments"][:, :3]))


def enough_configurations(chain: Chain) -> list[Check]:
    return [
        _enough(
            "there are enough independent configurations",
            chain,
            chain.tau,
            FEWEST,
            causes="too few configurations for any verdict, a chain that is stuck or drifts, or very uneven weights",
        ),
        _enough(
            "there are enough independent directions",
            chain,
            direction_time(chain),
            FEWEST_DIRECTIONS,
            causes="too few configurations for a local update to turn the whole lattice round",
        ),
    ]


def no_drift(chain: Chain) -> Check:
    """Compare the first 1, 2, 4, … configurations with the second half, which also gives the scatter to expect."""
    half = chain.count // 2
    counts = np.unique([*2 ** np.arange(half.bit_length()), half])
    values, expected, errors, labels, slowest = [], [], [], [], 0.5
    for name, series in ("link energy", chain.energy), ("magnetisation", chain.magnetisation):
        late = series[half:]
        tau = autocorrelation_time(late)
        slowest = max(slowest, tau)
        values += list(np.cumsum(series)[counts - 1] / counts)
        expected += [late.mean()] * counts.size
        errors += list(late.std(ddof=1) * np.sqrt(np.minimum(1, 2 * tau / counts) + 2 * tau / late.size))
        labels += [f"{name} of the first {count}" for count in counts]
    found = Means(np.array(values), np.maximum(errors, 1e-12), max(2, half / (8 * slowest)))
    causes = "too little thermalisation, or a parameter that changed during the run"
    return _comparison("the chain does not drift", found, np.array(expected), labels, causes)


def true_beta(chain: Chain) -> Means:
    """Solve the Schwinger-Dyson identity 2 <σ·h> = β <h² - (σ·h)²> for β, where h sums a site's four neighbours."""
    left, right = chain.observables["schwinger_dyson"].T
    mean_left, mean_right = chain.means(chain.observables["schwinger_dyson"]).value
    mean_right = max(mean_right, 1e-12)
    beta = mean_left / mean_right
    linearised = beta + (left - beta * right) / mean_right
    return chain.means(linearised[:, None])


def schwinger_dyson(chain: Chain, beta: float) -> Check:
    causes = "another β, links that are counted twice, wrong neighbours, or no detailed balance"
    return _comparison("the sampler has the stated β", true_beta(chain), beta, ["β by Schwinger-Dyson"], causes)


def isotropy(chain: Chain) -> Check:
    """Check that no direction is preferred.

    Σ σ_a⁴ is added to the moments, since the direction of the magnetisation hardly moves it.
    """
    moments = chain.observables["moments"]
    cubic = moments[:, [MOMENTS.index((axis,) * 4) for axis in range(3)]].sum(axis=1)
    found = chain.means(np.column_stack([moments, cubic]), tau=direction_time(chain))
    expected = np.array([*map(moment_on_the_sphere, MOMENTS), 3 / 5])
    labels = [f"<{' '.join(f'σ{axis + 1}' for axis in axes)}>" for axes in MOMENTS] + ["<Σ σa⁴>"]
    causes = "proposals or reflections that are not uniform on the sphere, a field, a fixed spin, or a missing Jacobian"
    return _comparison("no direction of the spins is preferred", found, expected, labels, causes)


def translation_invariance(chain: Chain, T: int, L: int) -> Check:
    """Compare the links on each line of the lattice with all links in their direction."""
    lines = chain.observables["lines"]
    links = chain.observables["links"].astype(np.float32)
    direction = np.repeat([0, 1], T + L)
    differences = chain.means(lines - links[:, direction])
    overall = chain.means(links).value[direction]
    places = [f"t = {t}" for t in range(T)] + [f"x = {x}" for x in range(L)]
    labels = [f"{kind} links at {place}" for kind in ("spatial", "temporal") for place in places]
    found = differences._replace(value=overall + differences.value)
    causes = "an edge that is open, fixed or helical, or sites that the update skips"
    return _comparison("no place on the lattice is special", found, overall, labels, causes)


def _against(name: str, pair: Sequence[Chain], series: Sequence[Array], labels: Sequence[str], causes: str) -> Check:
    """Compare the same observables of the user's chain and of the cluster run."""
    (chain, reference), (theirs, ours) = pair, series
    expected = reference.means(ours)
    found = chain.means(theirs, least_spread=ours.std(axis=0))
    return _comparison(
        name, found._replace(error=np.hypot(found.error, expected.error)), expected.value, labels, causes
    )


def _same_distribution(name: str, pair: Sequence[Chain], values: Sequence[Array], causes: str) -> Check:
    edges = np.quantile(values[1], QUANTILES)
    in_bins = [np.searchsorted(edges, each)[:, None] == np.arange(edges.size + 1) for each in values]
    labels = [f"share below {edges[0]:.3f}"]
    labels += [f"share from {low:.3f} to {high:.3f}" for low, high in pairwise(edges)]
    labels += [f"share above {edges[-1]:.3f}"]
    return _against(name, pair, in_bins, labels, causes)


def against_clusters(chain: Chain, reference: Chain, T: int, L: int) -> list[Check]:
    pair = chain, reference
    links = [np.column_stack([each.observables["links"], each.energy]) for each in pair]
    variances = [T * L * (each.energy[:, None] - each.means(each.energy[:, None]).value) ** 2 for each in pair]
    distances = [f"distance x = {x}" for x in doubling(L)] + [f"distance t = {t}" for t in doubling(T)]
    missing = "a part of the distribution that is missing or weighted wrongly, as in a flow that has collapsed"
    return [
        _against(
            "the link energy is right",
            pair,
            links,
            labels=["spatial links", "temporal links", "all links"],
            causes="another β, a coupling that differs between the directions, or too little thermalisation",
        ),
        _against(
            "the link energy has the right variance", pair, variances, labels=["volume × variance"], causes=missing
        ),
        _same_distribution("the link energy has the right distribution", pair, [each.energy for each in pair], missing),
        _against(
            "the spin correlator is right",
            pair,
            [each.observables["spins"] for each in pair],
            labels=distances,
            causes="long distances that are not thermalised or not learnt, or another boundary condition",
        ),
        _same_distribution(
            "the magnetisation has the right distribution", pair, [e.magnetisation for e in pair], missing
        ),
        _against(
            "the current correlator is right",
            pair,
            [each.observables["current"] for each in pair],
            labels=[f"C({tau})" for tau in [0, *doubling(T)]],
            causes="another β, a twisted boundary, or long wavelengths that are not thermalised",
        ),
    ]


def against_the_transfer_matrix(chain: Chain, beta: float, T: int, L: int) -> list[Check]:
    """Compare with the transfer matrix. That needs L = 3, a β that the matrix takes, and a long enough T."""
    if L != 3 or not BETAS[0] <= beta <= BETAS[1] or T < 4:
        return []
    exact = three_site_chain(beta)
    if exact.gap * T < COLD:
        return []
    series = np.column_stack([chain.observables["links"][:, 0], chain.observables["current"][:, :2]])
    expected = np.array([exact.link_energy, *exact.correlator[:2]])
    causes = "another β, or wrong neighbours across the short side"
    labels = ["spatial link", "C(0)", "C(1)"]
    return [_comparison("it meets the transfer matrix", chain.means(series), expected, labels, causes)]
