"""The multi-cluster estimator of the correlators from which the levels of two particles follow.

On a time slice, let c_a(n) and s_a(n) be the sums of σ_a(x) cos(kx) / √L and σ_a(x) sin(kx) / √L, for k = 2πn/L. Then

    O_n = c_r(n) s_u(n) - s_r(n) c_u(n)

makes two particles with isospin one, at rest together (Lüscher and Wolff, Nucl. Phys. B339, 222). A *piece* is what
one cluster has on one slice. Under flips, a product of two slices keeps only the terms in which both σ_r lie in one
cluster, and both σ_u in one. So all follows from the sums G_a of one piece's (c, s) times a later piece's (c, s) over
the clusters, and from the current's terms by key, as in `multi_estimator`.

The reference implementation is tests/textbook/levels.py, and docs/formats.md defines what is stored.
"""

from typing import NamedTuple

import numpy as np

from o3val.ensemble import LAGS, OPERATORS
from o3val.jit import compiled
from o3val.lattice.streams import u64
from o3val.types import Array

SINE = OPERATORS + 1  # a piece has c(0) … c(OPERATORS), and then s(0) … s(OPERATORS)
WAVES = 2 * SINE


class Pieces(NamedTuple):
    """One component on the measured slices. The cluster 0 and the piece 0 are empty, and stand for none."""

    cluster: Array
    """of each site, as slices x L; 0 if it reaches no second slice, and so adds to no lag"""
    piece: Array
    """of each cluster, as slices x clusters; 0 where it has none"""
    sums: Array
    """the c and s of each piece, as pieces x `WAVES`"""
    owner: Array
    """the cluster of each piece"""
    first: Array
    """the first piece of each slice, and then the number of all"""


def plane_waves(L: int) -> Array:
    """Tabulate cos(kx) / √L and then sin(kx) / √L, as L x `WAVES`."""
    phases = 2 * np.pi / L * np.outer(np.arange(L), np.arange(SINE))
    return np.hstack([np.cos(phases), np.sin(phases)]) / np.sqrt(L)


@compiled
def _number_clusters(labels: Array, marks: Array, cluster: Array) -> int:
    """Number from 1 the clusters that lie on several rows of `labels`, and return how many numbers are in use.

    `marks` has an entry for each site of the lattice, and is zero before and after. In between, a cluster's entry is
    minus its first row until it is met on another, and then its number.
    """
    slices, L = labels.shape
    count = 1
    for t in range(slices):
        for x in range(L):
            root = u64(labels[t, x] >> 1)
            if marks[root] == 0:
                marks[root] = -1 - t
            elif -1 - t < marks[root] < 0:
                marks[root] = count
                count += 1
    for t in range(slices):
        for x in range(L):
            cluster[t, x] = max(0, marks[u64(labels[t, x] >> 1)])
    for t in range(slices):
        for x in range(L):
            marks[u64(labels[t, x] >> 1)] = 0
    return count


@compiled
def _cut_into_pieces(component: Array, labels: Array, waves: Array, marks: Array) -> Pieces:
    """Sum the plane waves over each piece of one component (slices, L)."""
    slices, L = component.shape
    cluster = np.empty((slices, L), np.uint32)
    piece = np.zeros((slices, _number_clusters(labels, marks, cluster)), np.uint32)
    owner = np.zeros(slices * L + 1, np.uint32)
    first = np.ones(slices + 1, np.int64)
    count = 1
    for t in range(slices):
        for each in cluster[t]:
            if each and not piece[t, each]:
                piece[t, each] = count
                owner[count] = each
                count += 1
        first[t + 1] = count
    sums = np.zeros((count, WAVES))
    for t in range(slices):
        for x in range(L):
            own = piece[t, cluster[t, x]]
            if own:
                value = component[t, x]
                for i in range(waves.shape[1]):
                    sums[own, i] += value * waves[x, i]
    return Pieces(cluster, piece, sums, owner, first)


@compiled
def _propagator(pieces: Pieces, start: int, end: int, G: Array) -> None:
    """Fill G[i, j] with the sum over clusters of wave i on the slice `end`, times wave j on the slice `start`."""
    _, piece, sums, owner, first = pieces
    G[:] = 0
    for early in range(u64(first[start]), u64(first[start + 1])):
        late = piece[end, owner[early]]
        if late:
            for i in range(WAVES):
                factor = sums[late, i]
                for j in range(G.shape[1]):
                    G[i, j] += factor * sums[early, j]


@compiled
def _add_pair_products(G_r: Array, G_u: Array, scale: float, matrix: Array) -> None:
    """Add scale · O_n(end) O_m(start) to matrix[n - 1, m - 1]."""
    for n in range(1, SINE):
        for m in range(1, SINE):
            direct = G_r[n, m] * G_u[SINE + n, SINE + m] + G_r[SINE + n, SINE + m] * G_u[n, m]
            crossed = G_r[n, SINE + m] * G_u[SINE + n, m] + G_r[SINE + n, m] * G_u[n, SINE + m]
            matrix[n - 1, m - 1] += scale * (direct - crossed)


@compiled
def _current_by_key(sigma_r: Array, sigma_u: Array, r: Pieces, u: Pieces, t: int) -> Array:
    """Sum the terms of J / β on the slice t, as its r-pieces x its u-pieces."""
    L = sigma_r.size
    phi = np.zeros((r.first[t + 1] - r.first[t], u.first[t + 1] - u.first[t]))
    for x in range(L):
        for at_r, at_u, sign in (x - 1, x, 1.0), (x, x - 1, -1.0):
            piece_r = r.piece[t, r.cluster[t, at_r]]
            piece_u = u.piece[t, u.cluster[t, at_u]]
            if piece_r and piece_u:
                phi[piece_r - r.first[t], piece_u - u.first[t]] += sign * sigma_r[at_r] * sigma_u[at_u]
    return phi


@compiled
def _add_current_products(phi: Array, r: Pieces, u: Pieces, t: int, scale: float, current: Array) -> None:
    """Add scale · O_n J(t) / β, with O_n at each lag both after and before t, to current[lag - 1, n - 1]."""
    slices = len(r.piece)
    for key in range(phi.size):
        i, j = divmod(key, phi.shape[1])
        if phi[i, j] == 0:
            continue
        for lag in range(1, LAGS + 1):
            for other in (t + lag) % slices, (t - lag) % slices:
                a = r.piece[other, r.owner[r.first[t] + i]]
                b = u.piece[other, u.owner[u.first[t] + j]]
                if a and b:
                    for n in range(1, SINE):
                        operator = r.sums[a, n] * u.sums[b, SINE + n] - r.sums[a, SINE + n] * u.sums[b, n]
                        current[lag - 1, n - 1] += scale * phi[i, j] * operator


@compiled
def pair_estimates(
    spins: Array, labels: Array, beta: float, gap: int, waves: Array, marks: Array
) -> tuple[Array, Array, Array]:
    """Estimate the three arrays of `PAIR_SHAPES` on one configuration, from every `gap`-th slice."""
    _, T, L = spins.shape
    slices = T // gap
    rows = labels.reshape(3, T, L)
    pieces = (
        _cut_into_pieces(spins[0, ::gap], rows[0, ::gap], waves, marks),
        _cut_into_pieces(spins[1, ::gap], rows[1, ::gap], waves, marks),
        _cut_into_pieces(spins[2, ::gap], rows[2, ::gap], waves, marks),
    )
    one_particle = np.zeros((LAGS, SINE))
    matrix = np.zeros((LAGS, OPERATORS, OPERATORS))
    current = np.zeros((LAGS, OPERATORS))
    G = np.zeros((3, WAVES, WAVES))
    for t in range(slices):
        for lag in range(1, LAGS + 1):
            for a in range(3):
                _propagator(pieces[a], t, (t + lag) % slices, G[a])
                for n in range(SINE):
                    one_particle[lag - 1, n] += (G[a, n, n] + G[a, SINE + n, SINE + n]) / slices
            for r in range(3):
                _add_pair_products(G[r], G[(r + 1) % 3], 1 / (L * slices), matrix[lag - 1])
        for r in range(3):
            u = (r + 1) % 3
            phi = _current_by_key(spins[r, t * gap], spins[u, t * gap], pieces[r], pieces[u], t)
            _add_current_products(phi, pieces[r], pieces[u], t, beta / (2 * L * slices), current)
    return one_particle, matrix, current
