"""Sec. IV and App. D: the Wolff update, and three estimators of the current correlator.

A configuration is an array sigma[t, x, a] of unit vectors on a periodic T x L lattice, with the action (34).
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def random_frame(rng):
    """Three orthonormal vectors as rows. The first is r, uniform on the sphere, and the second is u, with r · u = 0."""
    q, upper = np.linalg.qr(rng.standard_normal((3, 3)))
    return (q * np.sign(np.diag(upper))).T


def bond_probability(beta, sigma_r_x, sigma_r_y):
    return 1 - np.exp(np.minimum(-2 * beta * sigma_r_x * sigma_r_y, 0))  # (D1)


def wolff_update(sigma, beta, r, rng):
    """Grow one cluster from a random site, and reflect it in place. Return its characteristic function θ[t, x]."""
    T, L, _ = sigma.shape
    sigma_r = sigma @ r
    directions = (0, 1), (0, -1), (1, 0), (-1, 0)
    p = [bond_probability(beta, sigma_r, np.roll(sigma_r, (-dt, -dx), axis=(0, 1))).tolist() for dt, dx in directions]
    cluster = [divmod(int(rng.random() * T * L), L)]
    members = set(cluster)
    for t, x in cluster:  # which grows meanwhile
        for (dt, dx), probability, number in zip(directions, p, rng.random(4), strict=True):
            if number < probability[t][x] and (y := ((t + dt) % T, (x + dx) % L)) not in members:
                cluster.append(y)
                members.add(y)
    theta = np.zeros((T, L), bool)
    theta[tuple(np.transpose(cluster))] = True
    sigma[theta] -= 2 * np.outer(sigma_r[theta], r)  # (D2)
    return theta


def ahead(field):
    """The field at x + 1."""
    return np.roll(field, -1, axis=1)


def lagged(phi, other):
    """phi(t + τ) other(t) for τ = 0…T/2, averaged over t, and summed over any further axes of phi[t, …]."""
    T = len(phi)
    return np.array([np.sum(np.roll(phi, -tau, axis=0) * other) / T for tau in range(T // 2 + 1)])


def standard_estimator(sigma, beta):
    L = sigma.shape[1]
    current = beta * np.cross(sigma, ahead(sigma) - sigma)  # (36), for μ = 1
    total = current.sum(axis=1)
    return lagged(total, total) / L  # (37), averaged over the place of the origin


def two_cluster_estimator(sigma_r, theta_r, sigma_u, theta_u, beta):
    """From the components σ_r and σ_u, and the characteristic functions of an r-cluster and a u-cluster."""
    T, L = sigma_r.shape
    tilde_r = np.sqrt(T * L / theta_r.sum()) * theta_r * sigma_r  # (D3)
    tilde_u = np.sqrt(T * L / theta_u.sum()) * theta_u * sigma_u  # (D3)
    phi = ((tilde_r * ahead(tilde_u) - tilde_u * ahead(tilde_r)) / 2).sum(axis=1)  # (D5)
    # Misprint: the last of the four factors in (D4) is printed as σ. It is σ̃, as (D5) has it.
    return 12 * beta**2 / L * lagged(phi, phi)  # (D5)


def cluster_update(sigma, beta, rng):
    """What the paper counts as one update: an r-update, and then a u-update. Return its estimate of C(τ)."""
    r, u, _ = random_frame(rng)
    theta_r = wolff_update(sigma, beta, r, rng)
    theta_u = wolff_update(sigma, beta, u, rng)
    return two_cluster_estimator(sigma @ r, theta_r, sigma @ u, theta_u, beta)


# The rest is not in the paper. It is o3val's estimator, which takes every pair of clusters in place of one pair.


def all_clusters(sigma_r, beta, rng):
    """Set every bond with the probability (D1), and number the connected sets of sites, as labels[t, x]."""
    site = np.arange(sigma_r.size).reshape(sigma_r.shape)
    starts, ends = [], []
    for mu in 0, 1:
        bonded = rng.random(site.shape) < bond_probability(beta, sigma_r, np.roll(sigma_r, -1, axis=mu))
        starts.append(site[bonded])
        ends.append(np.roll(site, -1, axis=mu)[bonded])
    starts, ends = np.concatenate(starts), np.concatenate(ends)
    bonds = coo_array((np.ones(len(starts)), (starts, ends)), shape=(site.size,) * 2)
    return connected_components(bonds, directed=False)[1].reshape(site.shape)


def multi_cluster_update(sigma, beta, frame, rng, coins):
    """Flip each cluster of each component in a frame, if its coin says so. `coins(a, labels)` tosses one for each.

    Returns the three new components in that frame, and their labels.
    """
    components, labels = [], []
    for a, r in enumerate(frame):
        labels.append(all_clusters(sigma @ r, beta, rng))
        flipped = coins(a, labels[a])[labels[a]]
        components.append(np.where(flipped, -1, 1) * (sigma @ r))
    return np.array(components), labels


def terms_by_key(sigma_r, labels_r, sigma_u, labels_u):
    """Φ_key(t): the terms of the current on slice t whose σ_r lies in one r-cluster and whose σ_u in one u-cluster."""
    T, L = sigma_r.shape
    phi = {}
    for t, x in np.ndindex(T, L):
        y = (x + 1) % L
        phi.setdefault((labels_r[t, x], labels_u[t, y]), np.zeros(T))[t] += sigma_r[t, x] * sigma_u[t, y]
        phi.setdefault((labels_r[t, y], labels_u[t, x]), np.zeros(T))[t] -= sigma_u[t, x] * sigma_r[t, y]
    return phi


def flat_clusters(labels):
    """The clusters that lie within one time slice."""
    slices_touched = np.unique(np.concatenate([np.unique(row) for row in labels]), return_counts=True)
    return {label for label, count in zip(*slices_touched, strict=True) if count == 1}


def multi_cluster_estimator(components, labels, beta):
    """(37) without the products of different keys, which cancel when the clusters are flipped at random.

    A key with a flat cluster adds to τ = 0 only. Half of all terms have one, so time is saved by pooling them into one
    key on each slice. The products of different keys that this lets back in still vanish on average.
    """
    L = components[0].shape[1]
    flat = [flat_clusters(each) for each in labels]
    total = 0
    for r, u in (0, 1), (1, 2), (2, 0):
        pooled = 0
        by_key = terms_by_key(components[r], labels[r], components[u], labels[u])
        tall = [np.zeros(len(components[r]))]
        for (cluster_r, cluster_u), phi in by_key.items():
            if cluster_r in flat[r] or cluster_u in flat[u]:
                pooled = pooled + phi
            else:
                tall.append(phi)
        total = total + lagged(np.transpose(tall), np.transpose(tall))
        total[0] += np.mean(pooled**2)
    return beta**2 / L * total
