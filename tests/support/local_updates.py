"""A heat bath and a Metropolis update with small steps, which share nothing with the library's cluster update."""

import numpy as np
from numba import njit


@njit(cache=True)
def _heat_bath(hx, hy, hz):
    """Draw a unit vector with the weight exp(σ·h)."""
    size = np.sqrt(hx * hx + hy * hy + hz * hz)
    hx, hy, hz = hx / size, hy / size, hz / size
    cosine = 1 + np.log1p(np.random.random() * np.expm1(-2 * size)) / size
    x, y, z = np.random.normal(), np.random.normal(), np.random.normal()
    along = x * hx + y * hy + z * hz
    x, y, z = x - along * hx, y - along * hy, z - along * hz
    scale = np.sqrt(max(0.0, 1 - cosine**2) / (x * x + y * y + z * z))
    return cosine * hx + scale * x, cosine * hy + scale * y, cosine * hz + scale * z


@njit(cache=True)
def _metropolis(old, hx, hy, hz, step):
    x, y, z = old[0] + step * np.random.normal(), old[1] + step * np.random.normal(), old[2] + step * np.random.normal()
    size = np.sqrt(x * x + y * y + z * z)
    x, y, z = x / size, y / size, z / size
    gain = (x - old[0]) * hx + (y - old[1]) * hy + (z - old[2]) * hz
    return (x, y, z) if np.random.random() < np.exp(gain) else (old[0], old[1], old[2])


@njit(cache=True)
def _sweep(spins, beta, step, field):
    L = len(spins)
    for t in range(L):
        for x in range(L):
            up, down, right, left = spins[(t + 1) % L, x], spins[t - 1, x], spins[t, (x + 1) % L], spins[t, x - 1]
            hx = beta * (up[0] + down[0] + right[0] + left[0]) + field
            hy = beta * (up[1] + down[1] + right[1] + left[1])
            hz = beta * (up[2] + down[2] + right[2] + left[2])
            new = _metropolis(spins[t, x], hx, hy, hz, step) if step else _heat_bath(hx, hy, hz)
            spins[t, x, 0], spins[t, x, 1], spins[t, x, 2] = new


@njit(cache=True)
def _fill(chains, beta, gap, step, field, seed):
    np.random.seed(seed)
    for chain in chains:
        spins = np.zeros(chain.shape[1:])
        spins[:, :, 2] = 1
        for _ in range(300):
            _sweep(spins, beta, 0.0, field)
        for kept in chain:
            for _ in range(gap):
                _sweep(spins, beta, step, field)
            for index, value in np.ndenumerate(spins):
                kept[index] = value


def local_chains(seed, beta, *, size, count, chains=1, gap=1, step=0.0, field=0.0):
    """Chains x count x size x size x 3, after 300 sweeps of the heat bath. A `step` makes the update Metropolis."""
    found = np.empty((chains, count, size, size, 3), np.float32)
    _fill(found, beta, gap, step, field, seed % 2**32)
    return found
