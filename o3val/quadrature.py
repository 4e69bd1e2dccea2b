"""Composite Gauss-Legendre rules, refined until they resolve a set of kernels."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from o3val.errors import InputError
from o3val.types import Array

ORDER = 16
MOST_PANELS = 6000
_NODES, _WEIGHTS = legendre.leggauss(ORDER)
TO_LEGENDRE = legendre.legvander(_NODES, ORDER - 1) * _WEIGHTS[:, None] * (np.arange(ORDER) + 0.5)
"""Values on a panel's nodes, times this, are the Legendre coefficients on the panel."""


def _on_panels(left: Array, right: Array) -> tuple[Array, Array]:
    half = (right - left)[:, None] / 2
    return (left[:, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


def rule(edges: Array) -> tuple[Array, Array]:
    """Return nodes and weights on the panels between `edges`."""
    return _on_panels(edges[:-1], edges[1:])


def graded(start: float, first: float, length: float, ratio: float) -> Array:
    """Return edges from `start` to `start + length`, in panels that grow from `first` by about `ratio`."""
    count = max(2, int(np.ceil(np.log(length / first) / np.log(ratio))) + 1)
    return start + np.concatenate([[0], np.geomspace(first, length, count)])


def _bisect(edges: Array, too_coarse: Callable[[Array, Array], Array]) -> Array:
    left = edges[:-1]
    right = edges[1:]
    kept = [edges]
    while True:
        divisible = right - left > 1e-12 * (np.abs(right) + 1e-6)
        split = too_coarse(left, right) & divisible
        if not split.any():
            break
        middle = (left + right)[split] / 2
        kept.append(middle)
        if sum(map(len, kept)) > MOST_PANELS:
            raise InputError("the kernels have too much fine structure. Use larger widths or fewer energies at once.")
        left = np.concatenate([left[split], middle])
        right = np.concatenate([middle, right[split]])
    return np.unique(np.concatenate(kept))


def split_near_peaks(edges: Array, centres: Array, widths: Array) -> Array:
    """Bisect panels until none is much longer than a peak's width, or than its distance from that peak."""

    def near_a_peak(left: Array, right: Array) -> Array:
        distance = np.maximum(left - centres[:, None], centres[:, None] - right)
        return (right - left > 3 * np.maximum(widths[:, None], distance)).any(axis=0)

    return _bisect(edges, near_a_peak)


def refine(edges: Array, functions: Callable[[Array], Array], centres: Array, widths: Array, tolerance: float) -> Array:
    """Bisect panels until each of `functions` is a polynomial on each, to `tolerance` of its L² norm.

    Panels near the known peaks are split first and unseen, since their nodes could miss a peak.
    """
    norm = None

    def unresolved(left: Array, right: Array) -> Array:
        nonlocal norm
        values = functions(_on_panels(left, right)[0]).reshape(-1, left.size, ORDER)
        if norm is None:
            norm = values**2 @ _WEIGHTS @ (right - left) / 2 + 1e-200
        missed = ((values @ TO_LEGENDRE[:, -2:]) ** 2).sum(axis=2) * (right - left) / (2 * ORDER)
        return (missed > tolerance**2 * norm[:, None]).any(axis=0)

    return _bisect(split_near_peaks(edges, centres, widths), unresolved)
