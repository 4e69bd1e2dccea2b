"""A sampler's observables against those of a cluster run, and of the transfer matrix.

Among them is Berg and Lüscher's topological charge Q, which local updates change more slowly than anything else.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from o3val.autocorrelation import autocorrelation_time
from o3val.check import Agreement, Check, Limit, Undecided
from o3val.exact.transfer_matrix import BETAS, three_site_chain
from o3val.types import Array
from o3val.validation.sampler.chains import Chains, Means, comparison, unless_plain
from o3val.validation.sampler.history import name_chains
from o3val.validation.sampler.observables import doubling

QUANTILES = np.arange(1, 10) / 10  # of the cluster run, which are the edges of the histograms
COLD = 12.0  # the gap times T, from which a lattice counts as infinitely long: exp(-12) is below any error
CHARGE_CHECK = "the topological charge has the right distribution"
CHARGE_CAUSES = "a topology that is frozen, or sectors that are missing or weighted wrongly"
# These count the visits to other sectors that a sampler would make, if Q changed as fast as its other observables.
RARE = 10  # with fewer, nothing can be tested
AMPLE = 50  # a sampler that makes none of so many is not ergodic
FEWEST_CHARGES = 20  # independent ones, for errors that hold


def _against(name: str, pair: Sequence[Chains], series: Sequence[Array], labels: Sequence[str], causes: str) -> Check:
    """Compare the same observables of the user's chain and of the cluster run."""
    (chains, reference), (theirs, ours) = pair, series
    expected = reference.means(ours)
    found = chains.means(theirs, least_spread=ours.std(axis=0))
    return comparison(name, found._replace(error=np.hypot(found.error, expected.error)), expected.value, labels, causes)


def _same_distribution(name: str, pair: Sequence[Chains], values: Sequence[Array], causes: str) -> Check:
    edges = np.quantile(values[1], QUANTILES)
    in_bins = [np.searchsorted(edges, each)[:, None] == np.arange(edges.size + 1) for each in values]
    labels = [f"fraction below {edges[0]:.3f}"]
    labels += [f"fraction from {low:.3f} to {high:.3f}" for low, high in pairwise(edges)]
    labels += [f"fraction above {edges[-1]:.3f}"]
    return _against(name, pair, in_bins, labels, causes)


def against_clusters(chains: Chains, reference: Chains, T: int, L: int) -> list[Check]:
    pair = chains, reference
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


def against_the_transfer_matrix(chains: Chains, beta: float, T: int, L: int) -> list[Check]:
    """Compare with the transfer matrix. That needs L = 3, a β that the matrix takes, and a long enough T."""
    if L != 3 or not BETAS[0] <= beta <= BETAS[1] or T < 4:
        return []
    exact = three_site_chain(beta)
    if exact.gap * T < COLD:
        return []
    series = np.column_stack([chains.observables["links"][:, 0], chains.observables["current"][:, :2]])
    expected = np.array([exact.link_energy, *exact.correlator[:2]])
    causes = "another β, or wrong neighbours across the short side"
    labels = ["spatial link", "C(0)", "C(1)"]
    return [comparison("it meets the transfer matrix", chains.means(series), expected, labels, causes)]


def charge_time(chains: Chains) -> float:
    """Find τ_int of Q and of Q². A charge that never changes has that of the whole run."""
    if not np.ptp(chains.charge):
        return chains.count / 2
    return max(autocorrelation_time(chains.charge), autocorrelation_time(chains.charge**2))


def _frozen(where: str, visits: float, elsewhere: float) -> Check:
    """Judge a run that misses all of so many `visits` to other sectors."""
    name = "the chain changes its topological sector"
    needed = f"changes, since the cluster run is elsewhere for {elsewhere:.0%} of the time"
    check = Limit(name, 0, least=1, found=where, needed=needed, causes="a frozen topology")
    if visits >= AMPLE:
        return check
    return check.as_undecided("Its topology may be frozen, or only slow. A run that changes sector would decide it.")


def _charge_distribution(chains: Chains, reference: Chains, tau: float) -> Agreement:
    """Compare <Q> with zero, and <Q²> and the fraction of each sector with the cluster run's.

    The outermost bins hold all sectors beyond, and are placed so that each should be visited `RARE` times.
    """
    least_share = min(0.25, RARE / chains.independent(tau))
    edge = max(1, int(np.quantile(np.abs(reference.charge), 1 - 2 * least_share)))
    sectors = np.arange(-edge, edge + 1)
    theirs, ours = (
        np.column_stack([each.charge, each.charge**2, np.clip(each.charge, -edge, edge)[:, None] == sectors])
        for each in (chains, reference)
    )
    found = chains.means(theirs, tau=tau, least_spread=ours.std(axis=0))
    expected = reference.means(ours, tau=charge_time(reference))
    expected.value[0] = expected.error[0] = 0  # by parity
    labels = ["<Q>", "<Q²>", f"fraction of Q ≤ {-edge}", *(f"fraction of Q = {Q}" for Q in sectors[1:-1])]
    labels += [f"fraction of Q ≥ {edge}"]
    combined = Means(found.value, np.hypot(found.error, expected.error), found.freedom)
    return comparison(CHARGE_CHECK, combined, expected.value, labels, CHARGE_CAUSES)


def topology(chains: Chains, reference: Chains) -> tuple[list[Check], str]:
    """Give the check of the topology, if one can be made, and a sentence on it."""
    sectors, counts = np.unique(chains.charge[chains.weights > 0], return_counts=True)
    commonest = sectors[np.argmax(counts)]
    elsewhere = float(np.mean(reference.charge != commonest))
    visits = elsewhere * chains.independent()
    if visits < RARE:
        return [], (
            f"The topology could not be tested, since other sectors than Q = {commonest:.0f} are too rare: "
            f"the cluster run spends {elsewhere:.2%} of its time in them."
        )

    changes = np.count_nonzero(np.diff(chains.apart(chains.charge)), axis=1)
    if sectors.size == 1:
        frozen = _frozen(f"that it stays at Q = {commonest:.0f}", visits, elsewhere)
        return [frozen], "The topological charge never changes."
    tau = max(chains.tau, charge_time(chains))
    finding = f"The topological charge has τ_int = {charge_time(chains):.1f}, and changes {changes.sum()} times."

    # Chains may also be frozen in different sectors. If others move, one that does not must miss many visits by itself.
    if changes.any():
        missed = min(np.median(changes) / 2, visits / chains.number)
    else:
        missed = visits - elsewhere * chains.number  # without their starts
    if missed >= RARE and not changes.all():
        where = "that " + name_chains(np.flatnonzero(changes == 0), ("stays", "each stay")) + " in one sector"
        return [_frozen(where, missed, elsewhere)], finding

    if chains.independent(tau) >= FEWEST_CHARGES:
        return [unless_plain(_charge_distribution(chains, reference, tau))], finding
    found = f"{chains.independent(tau):.0f} independent charges"
    reason = "The topology changes too slowly for errors that can be trusted. A longer run would decide it."
    return [Undecided(CHARGE_CHECK, reason=reason, found=found, needed=f"{FEWEST_CHARGES} or more")], finding
