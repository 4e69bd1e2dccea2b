"""Spin configurations, with the library's estimators beside the textbook's; and samplers that are not the library's."""

import numpy as np

from o3val.ensemble import LAGS, OPERATORS, Parameters
from o3val.lattice import chain, clusters, multi_estimator, pair_estimator, single_cluster, streams, terms
from tests.textbook import levels, monte_carlo


def configuration(L, T, beta, seed):
    """Spins (3, T, L) after a few steps, with the last step's labels."""
    p = Parameters(beta=beta, L=L, T=T, steps=1, bin=1, thermalize=0, replicas=2, seed=seed)
    spins, labels = chain.start(p, seed % 2).spins, np.empty((3, L * T), np.uint32)
    for step in range(6):
        clusters.update(spins, beta, streams.replica_key(seed, step), np.empty((T, L), np.uint8), labels)
    return spins, labels


def clustered(L, T, beta, seed):
    """The standard and the multi-cluster estimator on one configuration, each by the library and by the textbook."""
    spins, labels = configuration(L, T, beta, seed)
    standard, multi = np.zeros((2, T // 2 + 1))
    chain.add_standard_estimate(spins, beta, standard)
    multi_estimator.add_multi_estimate(spins, labels, beta, terms.workspace(L, T), multi)
    components, labels = spins.astype(float), labels.reshape(3, T, L)
    expected = monte_carlo.multi_cluster_estimator(components, labels, beta)
    plain = monte_carlo.standard_estimator(np.moveaxis(components, 0, -1), beta)
    return {"standard": (standard, plain), "multi-cluster": (multi, expected)}


def pairs(L, T, gap, beta, seed):
    """The same for the three correlators of the levels, on every `gap`-th slice."""
    spins, labels = configuration(L, T, beta, seed)
    marks = np.zeros(L * T, np.int32)
    found = pair_estimator.pair_estimates(spins, labels, beta, gap, pair_estimator.plane_waves(L), marks)
    assert not marks.any()
    fields = spins.astype(float)[:, ::gap], labels.reshape(3, T, L)[:, ::gap]
    n, lags = np.arange(OPERATORS + 1), range(1, LAGS + 1)
    expected = {
        "one particle": [levels.one_particle(*fields, n, lag) for lag in lags],
        "two particles": [levels.pair_matrix(*fields, n[1:], lag) for lag in lags],
        "two particles with the current": [levels.pair_current(*fields, n[1:], lag, beta) for lag in lags],
    }
    return {name: (ours, np.array(expected[name])) for name, ours in zip(expected, found, strict=True)}


def two_clusters(L, T, beta, seed):
    """The same for the two-cluster estimator. On the way, each reflection is checked."""
    sites = np.zeros((L * T, 4), np.float32)
    sites[:, :3] = configuration(L, T, beta, seed)[0].reshape(3, -1).T
    before, free, grown, fields = sites.copy(), np.ones(L * T, np.uint8), [], []
    for a in range(2):
        cluster, direction = single_cluster.cluster_buffer(L * T), np.eye(3, dtype=np.float32)[a]
        size = single_cluster.flip_cluster(sites, L, beta, direction, streams.replica_key(seed, 9 + a), cluster, free)
        inside = np.isin(np.arange(L * T), cluster.site[:size])
        assert inside.sum() == size and free.all()
        assert np.array_equal(sites[:, a], np.where(inside, -1, 1) * before[:, a])
        grown += [cluster, size]
        fields += [before[:, a].reshape(T, L).astype(float), inside.reshape(T, L)]
    found = np.zeros(T // 2 + 1)
    single_cluster.add_two_cluster_estimate(*grown, L, beta, np.zeros(L * T, np.float32), found)
    return {"two-cluster": (found, monte_carlo.two_cluster_estimator(*fields, beta))}


def on_the_sphere(rng, shape):
    vectors = rng.standard_normal((*shape, 3), np.float32)
    return vectors / np.sqrt(np.einsum("...a,...a->...", vectors, vectors))[..., None]


def from_a_cube(rng, shape):
    """Not uniform on the sphere: the corners' directions are too likely."""
    vectors = rng.uniform(-1, 1, (*shape, 3)).astype(np.float32)
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def metropolis(rng, beta, *, chains=20, count=100, size=(12, 12), warm=300, gap=20, propose=on_the_sphere, edge=1.0):
    """Plain Metropolis on a checkerboard of even sides, as one chain after the other. `edge` = 0 opens one edge."""
    T, L = size
    spins, black = on_the_sphere(rng, (chains, T, L)), np.add.outer(np.arange(T), np.arange(L)) % 2 == 0
    to_the_right = np.append(np.ones(L - 1), edge)[:, None].astype(np.float32)
    kept = []
    for sweep in range(warm + count * gap):
        for colour in black, ~black:
            field = np.roll(spins, 1, axis=1) + np.roll(spins, -1, axis=1)
            field += to_the_right * np.roll(spins, -1, axis=2) + np.roll(to_the_right * spins, 1, axis=2)
            old = spins[:, colour]
            new = propose(rng, old.shape[:-1])
            gain = beta * np.einsum("...a,...a->...", new - old, field[:, colour])
            accepted = gain > -rng.standard_exponential(gain.shape)
            spins[:, colour] = np.where(accepted[..., None], new, old)
        if sweep >= warm and (sweep - warm) % gap == gap - 1:
            kept.append(spins.copy())
    return np.swapaxes(kept, 0, 1).reshape(-1, T, L, 3)


def wolff(rng, beta, *, count=2000, size=(12, 12), gap=4):
    """The textbook's update."""
    sigma, kept = on_the_sphere(rng, size).astype(float), []
    sigma /= np.linalg.norm(sigma, axis=-1, keepdims=True)
    for update in range(-2000, count * gap):
        monte_carlo.wolff_update(sigma, beta, monte_carlo.random_frame(rng)[0], rng)
        if update >= 0 and update % gap == 0:
            kept.append(sigma.copy())
    return np.array(kept)
