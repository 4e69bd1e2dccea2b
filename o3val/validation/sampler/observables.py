"""Observables of spin configurations from any sampler, and the same from our own cluster update.

Configurations are arrays of configurations x T x L x 3. Each observable is averaged over the lattice.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from o3val.errors import InputError
from o3val.types import Array
from o3val.validation.sampler.configurations import in_pieces

Observables = dict[str, Array]
"""Each as configurations x components."""
PIECE = 200_000  # sites that are measured at once
FAR_FROM_UNIT = 0.1  # spins whose length is off by more are taken for something else
MOMENTS = [each for degree in (1, 2, 3, 4) for each in combinations_with_replacement(range(3), degree)]
BINS = 10  # of the quantiles of the spins
# Two orthogonal directions, which no sampler has a reason to favour. The topological charge is counted at their pole.
PLANE = np.linalg.qr([[0.31, -0.77], [0.83, 0.12], [-0.46, 0.59]])[0]
THERMALIZE, GAP = 400, 2  # steps of the cluster run before its first measurement, and between two


def doubling(size: int) -> list[int]:
    """Give the distances 1, 2, 4, … and half of a periodic `size`."""
    return sorted({min(2**power, size // 2) for power in range(size.bit_length())})


def moment_on_the_sphere(axes: tuple[int, ...]) -> float:
    """Average the product of the components `axes` over the unit sphere."""
    counts = [axes.count(axis) for axis in range(3)]
    if any(count % 2 for count in counts):
        return 0.0
    return math.prod(math.prod(range(1, count, 2)) for count in counts) / math.prod(range(1, len(axes) + 2, 2))


def _dot(a: Array, b: Array) -> Array:
    return np.einsum("...a,...a->...", a, b)


def _moments(spins: Array) -> Array:
    """Average each product of `MOMENTS`. Each is a product of two factors of the degree two or less."""
    sites = spins.reshape(len(spins), -1, 3)
    factors = [(), *(axes for axes in MOMENTS if len(axes) <= 2)]
    values = np.stack([sites[..., list(axes)].prod(axis=-1) for axes in factors], axis=1)
    products = values @ values.swapaxes(1, 2) / sites.shape[1]
    return np.column_stack([products[:, factors.index(axes[:2]), factors.index(axes[2:])] for axes in MOMENTS])


def topological_charge(spins: Array) -> Array:
    """Give the charge of Berg and Lüscher (Nucl. Phys. B190, 412): how often the lattice's triangles cover the sphere.

    They add up the triangles' signed areas. It is quicker, and the same, to count with their signs the few triangles
    that cover either of two opposite points. Seen along that axis, such a triangle turns round the origin.
    """
    _, T, L, _ = spins.shape
    u, v = (np.pad(spins @ direction, [(0, 0), (0, 1), (0, 1)], "wrap") for direction in PLANE.T)

    def turns_left(first: tuple[int, int], second: tuple[int, int]) -> Array:
        a, b = ((slice(None), slice(t, t + T), slice(x, x + L)) for t, x in (first, second))
        return u[a] * v[b] > v[a] * u[b]

    # Each link is always taken in one direction, so that its two triangles agree even where it passes the origin.
    diagonal = turns_left((0, 0), (1, 1))
    twice_the_charge = np.zeros(len(spins))
    for corner, orientation in ((0, 1), 1), ((1, 0), -1):
        covers = (turns_left((0, 0), corner) != diagonal) & (turns_left(corner, (1, 1)) != diagonal)
        n, t, x = np.nonzero(covers)
        a, b, c = (spins[n, (t + dt) % T, (x + dx) % L] for dt, dx in ((0, 0), corner, (1, 1)))
        twice_the_charge += orientation * np.bincount(n, np.sign(_dot(a, np.cross(b, c))), len(spins))
    return np.trunc(twice_the_charge / 2)


def _invariants(spins: Array, beta: float) -> Observables:
    """Measure what is compared with the cluster run."""
    _, T, L, _ = spins.shape

    def correlation(distance: int, axis: int) -> Array:
        return _dot(spins, np.roll(spins, -distance, axis)).mean(axis=(1, 2))

    current = beta * np.cross(spins, np.roll(spins, -1, axis=2)).sum(axis=2)  # (36), summed over space
    lagged = [_dot(current, np.roll(current, -tau, axis=1)).mean(axis=1) / L for tau in [0, *doubling(T)]]
    in_space = [correlation(distance, axis=2) for distance in doubling(L)]
    in_time = [correlation(distance, axis=1) for distance in doubling(T)]
    return {
        "links": np.column_stack([in_space[0], in_time[0]]),
        "spins": np.column_stack([*in_space, *in_time]),
        "magnetisation": np.linalg.norm(spins.mean(axis=(1, 2)), axis=1, keepdims=True),
        "current": np.column_stack(lagged),
        "charge": topological_charge(spins)[:, None],
    }


def _given_the_neighbours(spins: Array, neighbours: Array, beta: float) -> Observables:
    """Measure what follows from the distribution of one spin, which is exp(β σ·h) for the sum h of its neighbours.

    With H = β|h| and y = H - β σ·h, the quantile (exp(-y) - exp(-2H)) / (1 - exp(-2H)) is uniform on [0, 1]. So is the
    angle φ about h, which is counted from the next spin in space. Hence the part of σ across h has no mean, also along
    any vector that depends on h alone.
    """
    count = len(spins)
    size = np.sqrt(_dot(neighbours, neighbours))
    direction = neighbours / np.maximum(size, 1e-100)[..., None]
    cosine = _dot(spins, direction)
    H = np.maximum(beta * size, 1e-9)
    quantile = (np.exp(H * (cosine - 1)) * np.expm1(-H * (cosine + 1)) / np.expm1(-2 * H)).reshape(count, -1)
    bins = np.clip((BINS * quantile).astype(int), 0, BINS - 1) + BINS * np.arange(count)[:, None]
    shares = np.bincount(bins.ravel(), minlength=BINS * count).reshape(count, BINS) / quantile.shape[1]

    across = spins - cosine[..., None] * direction
    following = np.roll(spins, -1, axis=2)
    squared_lengths = (1 - cosine**2) * (1 - _dot(following, direction) ** 2)
    cos_phi = np.clip(_dot(across, following) / np.sqrt(np.maximum(squared_lengths, 1e-100)), -1, 1)
    towards_the_axes = _dot(across, direction * direction * direction)
    means = [each.mean(axis=(1, 2)) for each in (cos_phi, cos_phi**2, *np.moveaxis(across, -1, 0), towards_the_axes)]
    return {
        "conditional": np.column_stack([shares, *means]).astype(np.float32),
        "least_quantile": np.column_stack([np.maximum(0, quantile.min(axis=1)), quantile.argmin(axis=1)]),
    }


def _identities(spins: Array, beta: float) -> Observables:
    """Measure what obeys an exact law at any size."""
    neighbours = np.roll(spins, 1, 1) + np.roll(spins, 1, 2) + np.roll(spins, -1, 1) + np.roll(spins, -1, 2)
    along = _dot(spins, neighbours)
    across = _dot(neighbours, neighbours) - along**2
    links = [_dot(spins, np.roll(spins, -1, axis)) for axis in (2, 1)]
    return _given_the_neighbours(spins, neighbours, beta) | {
        "schwinger_dyson": np.column_stack([2 * along.mean(axis=(1, 2)), across.mean(axis=(1, 2))]),
        "moments": _moments(spins),
        "lines": np.hstack([each.mean(axis=axis) for each in links for axis in (2, 1)]).astype(np.float32),
    }


def _checked(piece: Array, places: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Normalise the spins, and give the least and the largest length in each configuration. Refuse what are none."""
    spins = np.asarray(piece, float)
    with np.errstate(over="ignore"):
        lengths = np.sqrt(_dot(spins, spins))
    good = np.abs(lengths - 1) <= FAR_FROM_UNIT
    if not good.all():
        number, t, x = np.argwhere(~good)[0]
        index = ", ".join(map(str, np.unravel_index(places[number], shape[:-3])))
        place = f"the spin at t = {t}, x = {x} of configuration {index}"
        if not np.isfinite(spins[number, t, x]).all():
            raise InputError(f"{place} is NaN or infinite. Leave out that configuration, or repair the sampler.")
        raise InputError(
            f"{place} has the length {lengths[number, t, x]:.3g}. Give unit vectors, as configurations x T x L x 3; "
            "if the axes are in another order, move them with numpy.moveaxis."
        )
    extremes = np.column_stack([lengths.min(axis=(1, 2)), lengths.max(axis=(1, 2))])
    return spins / lengths[..., None], extremes


def measure(spins: Any, beta: float, advance: Callable[[int], None], order: Array | None = None) -> Observables:
    """Measure everything, on anything that can be sliced like an array. `advance` hears of the configurations done.

    There may be two axes before T x L x 3. The configurations are returned in the `order` of their flat indices.
    """
    *leading, T, L, _ = spins.shape
    count = math.prod(leading)
    rows = np.arange(count) if order is None else np.argsort(order)
    found: Observables = {}
    done = 0
    for places, stored in in_pieces(spins, max(1, PIECE // (T * L))):
        piece, lengths = _checked(stored, places, spins.shape)
        for name, values in ({"lengths": lengths} | _identities(piece, beta) | _invariants(piece, beta)).items():
            if name not in found:
                found[name] = np.empty((count, values.shape[1]), values.dtype)
            found[name][rows[places]] = values
        done += len(piece)
        advance(done)
    return found


def cluster_run(T: int, L: int, beta: float, count: int, seed: int, advance: Callable[[int], None]) -> Observables:
    """Measure the invariants on `count` configurations of the multi-cluster update, from an ordered start."""
    from o3val.lattice import clusters  # loads numba

    rng = np.random.default_rng(seed)
    spins = np.zeros((3, T, L), np.float32)
    spins[0] = 1
    bonds = np.empty((T, L), np.uint8)
    labels = np.empty((3, T * L), np.uint32)
    size = max(1, PIECE // (T * L))

    def after(steps: int) -> Array:
        for key in rng.integers(2**64, size=steps, dtype=np.uint64):
            clusters.update(spins, beta, key, bonds, labels)
        return np.moveaxis(spins, 0, -1).astype(float)

    after(THERMALIZE)
    pieces = []
    for first in range(0, count, size):
        piece = np.array([after(GAP) for _ in range(min(size, count - first))])
        pieces.append(_invariants(piece, beta))
        advance(first + len(piece))
    return {name: np.concatenate([each.pop(name) for each in pieces]) for name in list(pieces[0])}
