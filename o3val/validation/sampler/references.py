"""A sampler's observables against those of a cluster run, and of the transfer matrix."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from o3val.check import Check
from o3val.exact.transfer_matrix import BETAS, three_site_chain
from o3val.types import Array
from o3val.validation.sampler.chains import Chains, comparison
from o3val.validation.sampler.observables import doubling

QUANTILES = np.arange(1, 10) / 10  # of the cluster run, which are the edges of the histograms
COLD = 12.0  # the gap times T, from which a lattice counts as infinitely long: exp(-12) is below any error


def _against(name: str, pair: Sequence[Chains], series: Sequence[Array], labels: Sequence[str], causes: str) -> Check:
    """Compare the same observables of the user's chain and of the cluster run."""
    (chains, reference), (theirs, ours) = pair, series
    expected = reference.means(ours)
    found = chains.means(theirs, least_spread=ours.std(axis=0))
    return comparison(name, found._replace(error=np.hypot(found.error, expected.error)), expected.value, labels, causes)


def _same_distribution(name: str, pair: Sequence[Chains], values: Sequence[Array], causes: str) -> Check:
    edges = np.quantile(values[1], QUANTILES)
    in_bins = [np.searchsorted(edges, each)[:, None] == np.arange(edges.size + 1) for each in values]
    labels = [f"share below {edges[0]:.3f}"]
    labels += [f"share from {low:.3f} to {high:.3f}" for low, high in pairwise(edges)]
    labels += [f"share above {edges[-1]:.3f}"]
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
