"""Single steps of the library's chains, and the same steps by the textbook, which is fed the same random numbers."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from o3val.ensemble import ChainState
from o3val.lattice import chain
from tests.textbook import monte_carlo

TIE = 1e-6  # single precision cannot tell a random number from a bond's probability if they are closer than this
ROUNDING = 1e-5  # of a spin's component after one step


def one_step(p, step, spins):
    """Take the step number `step` of the first replica, for parameters with bins of one step and no thermalisation.

    Returns the new spins, and the row of their measurements.
    """
    state, rows, _ = chain.advance(p, 0, ChainState(step, spins, np.zeros(chain.Row.of(p).size)), 1)
    return state.spins, rows[0]


def draw(key, counters):
    """SplitMix64 (Steele, Lea and Flood, OOPSLA 2014), for an array of counters."""
    z = np.uint64(key) + np.atleast_1d(counters).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        z = (z ^ (z >> shift)) * np.uint64(factor)
    return z


def uniforms(key, counters):
    return (draw(key, counters) >> 11) / 2**53


def bond_numbers(key, counters):
    """Each counter serves two bonds, with its top and its bottom 31 bits."""
    bits = draw(key, counters)
    return 1 - (np.array([bits >> 33, bits & 0x7FFFFFFF]) + 0.5) / 2**31


def frame(key):
    """The rotation of a quaternion that is uniform in a shell of the unit ball, and so has the Haar measure."""
    for first in itertools.count(0, 4):
        quaternion = 2 * uniforms(key, first + np.arange(4)) - 1
        if 1e-3 < quaternion @ quaternion < 1:
            return Rotation.from_quat(quaternion, scalar_first=True).as_matrix()


def step_keys(p, step):
    """The keys of the seven streams that a step of the first replica may use."""
    [replica] = np.random.SeedSequence(p.seed, spawn_key=(0,)).generate_state(1, np.uint64)
    return draw(draw(replica, step)[0], np.arange(7))


class Replay:
    """It stands in for a NumPy generator, and hands out given numbers in turn."""

    def __init__(self, numbers):
        self._numbers = iter(numbers)

    def random(self, size=None):
        return next(self._numbers)


def multi_cluster_step(p, step, spins, nudge=0.0):
    """Returns the new spins, and the clusters of their components. `nudge` is added to every bond's random number."""
    keys = step_keys(p, step)
    to_left, to_earlier = np.stack([bond_numbers(key, np.arange(p.T * p.L)) for key in keys[1:4]], axis=1) + nudge
    to_later = np.roll(to_earlier.reshape(3, p.T, p.L), -1, axis=1)
    to_right = np.roll(to_left.reshape(3, p.T, p.L), -1, axis=2)
    rng = Replay(itertools.chain(*zip(to_later, to_right, strict=True)))

    def coins(a, labels):
        """A cluster's counter is twice its first site, and one more if the cluster touches several slices."""
        first = np.unique(labels, return_index=True)[1]
        tall = np.zeros(first.size, int)
        tall[labels[labels == np.roll(labels, 1, axis=0)]] = 1
        return draw(keys[4 + a], 2 * first + tall) >> 63 == 1

    sigma = np.moveaxis(spins, 0, -1).astype(float)
    return monte_carlo.multi_cluster_update(sigma, p.beta, frame(keys[0]), rng, coins)


def _numbers_of_a_cluster(key, nudge):
    """The number that picks its first site, and then four for each site, in batches of 64 sites."""
    yield uniforms(key, 0)[0]
    for first in itertools.count(1, 128):
        yield from (bond_numbers(key, first + np.arange(128)).reshape(64, 4) + nudge).tolist()


def single_cluster_step(p, step, spins, nudge=0.0):
    """Returns the new spins, and the arguments of the two-cluster estimator."""
    keys = step_keys(p, step)
    r, u, _ = frame(keys[0])
    sigma = np.moveaxis(spins, 0, -1).astype(float)
    theta_r = monte_carlo.wolff_update(sigma, p.beta, r, Replay(_numbers_of_a_cluster(keys[1], nudge)))
    theta_u = monte_carlo.wolff_update(sigma, p.beta, u, Replay(_numbers_of_a_cluster(keys[2], nudge)))
    return np.moveaxis(sigma, -1, 0), (sigma @ r, theta_r, sigma @ u, theta_u)


def by_the_textbook(p, step, spins, found):
    """Repeat a step that gave the spins `found`. Returns the textbook's clusters, or None if its spins are others.

    A bond that is tied within `TIE` may fall either way.
    """
    textbook = single_cluster_step if p.estimator == "single" else multi_cluster_step
    for nudge in 0, TIE, -TIE:
        expected, clusters = textbook(p, step, spins, nudge)
        if np.abs(found - expected).max() < ROUNDING:
            return clusters
    return None
