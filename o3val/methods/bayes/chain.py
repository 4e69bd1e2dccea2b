"""A Markov chain on the prior's standard normal numbers, with the linear parameters integrated out.

Every proposal turns some of the numbers by an angle towards fresh ones. That keeps the prior
(Cotter, Roberts, Stuart and White, Statist. Sci. 28, 424), so the likelihood alone accepts it.
"""

import math
from typing import NamedTuple

import numpy as np

from o3val.jit import compiled, reordered
from o3val.methods.bayes.prior import (
    EDGE,
    FIRST_MODE,
    FIRST_SLOT,
    KNOTS,
    LINEAR,
    MODES,
    SIZE,
    SLOTS,
    STATES,
    Prior,
    continuum,
    peak,
)
from o3val.types import Array

CONTINUUM_SHARE, JUMP_SHARE, FLIP_SHARE = 0.3, 0.15, 0.02  # of the proposals
PARTS = 1 + STATES  # of a branch: its continuum, and each narrow state


class Parts(NamedTuple):
    """What each part of each branch adds to the components' mean, and to the lower triangle of their covariance."""

    mean: Array
    covariance: Array
    """of the continua alone; a narrow state's is LINEAR² times the square of its mean"""
    density: Array
    spreads: Array
    weighted: Array
    response: Array
    """of the components to each mode of z, for the continuum that was filled in last"""


def empty_parts(prior: Prior) -> Parts:
    branches, count, _ = prior.from_knots.shape
    means, squares = np.zeros((branches, PARTS, count)), np.zeros((branches, count, count))
    return Parts(means, squares, np.zeros(KNOTS), np.zeros(MODES), np.zeros((count, KNOTS)), np.zeros((count, MODES)))


@reordered
def fill_continuum(prior: Prior, branch: int, numbers: Array, parts: Parts) -> None:
    continuum(prior, branch, numbers, parts.density, parts.spreads)
    from_knots, density, weighted, response = prior.from_knots[branch], parts.density, parts.weighted, parts.response
    for a in range(len(response)):
        for i in range(KNOTS):
            weighted[a, i] = from_knots[a, i] * density[i]
    np.dot(weighted, prior.cosines.T, response)
    for a in range(len(response)):
        parts.mean[branch, 0, a] = response[a, 0]  # the first mode is constant
        for j in range(MODES):
            response[a, j] *= parts.spreads[j]
        for b in range(a + 1):
            total = 0.0
            for j in range(MODES):
                total += response[a, j] * response[b, j]
            parts.covariance[branch, a, b] = total


@compiled
def fill_slot(prior: Prior, branch: int, numbers: Array, slot: int, parts: Parts) -> float:
    """Returns the weight. A state between two nodes is shared between them."""
    lower, upper, weight = peak(prior, branch, numbers, slot)
    nodes, means = prior.from_nodes, parts.mean
    for part, place in (1 + 2 * slot, lower), (2 + 2 * slot, upper):
        node = int(place)
        for a in range(nodes.shape[2]):
            below, above = nodes[branch, node, a], nodes[branch, node + 1, a]
            means[branch, part, a] = weight * (below + (place - node) * (above - below))
    return weight


@reordered
def log_likelihood(
    means: Array, covariances: Array, signs: Array, data: Array, noise: float, work: Array, states: Array
) -> float:
    """Of data with variance `noise` about the density, by L D Lᵀ with the residual as a last row."""
    count, chi2, determinant, present = np.uint64(data.size), 0.0, 1.0, np.uint64(0)
    for a in range(count):
        work[count, a] = data[a]
    for branch in range(np.uint64(signs.size)):
        for part in range(np.uint64(PARTS)):
            if means[branch, part, 0] != 0:
                for a in range(count):
                    work[count, a] -= signs[branch] * means[branch, part, a]
                    states[present, a] = LINEAR * means[branch, part, a]
                present += np.uint64(part > 0)
    np.dot(states[:present].T, states[:present], work[:count])
    for a in range(count):
        work[a, a] += noise
        for branch in range(np.uint64(signs.size)):
            for b in range(a + np.uint64(1)):
                work[a, b] += covariances[branch, a, b]
    for b in range(count):
        pivot = max(work[b, b], noise)
        determinant *= math.sqrt(pivot / noise)
        chi2 += work[count, b] ** 2 / pivot
        for a in range(b + np.uint64(1), count + np.uint64(1)):
            factor = work[a, b]
            states[0, a if a < count else b] = factor / pivot  # the column, kept as a row to read in order
            for c in range(b + np.uint64(1), min(a + np.uint64(1), count)):
                work[a, c] -= factor * states[0, c]
    return -chi2 / 2 - math.log(determinant)


@compiled
def _choose(means: Array) -> tuple[int, int, int, float]:
    """A slot, or -1 for the continuum; the range of its numbers to turn; and the smallest sine of the angle."""
    kind = np.random.random()
    if kind < CONTINUUM_SHARE / 2:
        first = np.random.randint(FIRST_MODE)
        return -1, first, first + 1, 0.03
    if kind < CONTINUUM_SHARE:
        first = FIRST_MODE + int(MODES * np.random.random() ** 2)
        return -1, first, FIRST_SLOT if np.random.random() < 0.5 else first + 1, 0.1
    slot = np.random.randint(SLOTS)
    if kind < CONTINUUM_SHARE + JUMP_SHARE:
        return slot, FIRST_SLOT + 4 * slot, FIRST_SLOT + 4 * slot + 4, 1.0  # a birth, a death or a jump
    for _ in range(12):  # mostly a peak that is there; such a move leaves these odds as they are
        if means[1 + 2 * slot, 0] != 0:
            break
        slot = np.random.randint(SLOTS)
    which = (1, 1, 2, 3)[np.random.randint(4)]
    first = FIRST_SLOT + 4 * slot + which
    return slot, first, first + 1, 0.001 if which == 1 else 0.1


@compiled
def advance(
    prior: Prior,
    data: Array,
    numbers: Array,
    signs: Array,
    free: int,
    noises: Array,
    seed: int,
    parts: Parts,
    kept: Array,
) -> float:
    """Take a step for each of `noises`, in place, and return the mean log likelihood of the last quarter.

    `numbers` is branches x SIZE, and the sign of the branch `free` may flip, unless that is -1.
    `kept` is filled with evenly spaced states: the numbers of each branch, and then its sign.
    """
    np.random.seed(seed)
    count = data.size
    work, states = np.empty((count + 1, count)), np.empty((2 * PARTS, count))
    old, old_mean, old_covariance = np.empty(SIZE), np.empty(PARTS * count), np.empty(count * count)
    for branch in range(signs.size):
        fill_continuum(prior, branch, numbers[branch], parts)
        for slot in range(SLOTS):
            fill_slot(prior, branch, numbers[branch], slot, parts)
    means, covariances = parts.mean.reshape(-1), parts.covariance.reshape(-1)
    current, total, every = 0.0, 0.0, noises.size // len(kept)
    for step in range(noises.size):
        noise = noises[step]
        if step == 0 or noise != noises[step - 1]:
            current = log_likelihood(parts.mean, parts.covariance, signs, data, noise, work, states)
        if free >= 0 and np.random.random() < FLIP_SHARE:
            signs[free] *= -1
            proposed = log_likelihood(parts.mean, parts.covariance, signs, data, noise, work, states)
            if math.log(np.random.random()) < proposed - current:
                current = proposed
            else:
                signs[free] *= -1
        branch = np.random.randint(signs.size)
        own = numbers[branch]
        slot, first, end, smallest = _choose(parts.mean[branch])
        sine = smallest ** np.random.random()
        for i in range(first, end):
            old[i] = own[i]
            own[i] = math.sqrt(1 - sine**2) * own[i] + sine * np.random.standard_normal()
        start = count * (PARTS * branch + max(0, 1 + 2 * slot))
        mean, covariance = (
            means[start : start + count * (PARTS if slot < 0 else 2)],
            covariances[branch * count**2 : (branch + 1) * count**2],
        )
        _copy(mean, old_mean)
        if slot < 0:
            _copy(covariance, old_covariance)
            fill_continuum(prior, branch, own, parts)
            for each in range(SLOTS if first == EDGE else 0):
                fill_slot(prior, branch, own, each, parts)
        unchanged = slot >= 0 and fill_slot(prior, branch, own, slot, parts) == 0 and old_mean[0] == 0
        proposed = (
            current if unchanged else log_likelihood(parts.mean, parts.covariance, signs, data, noise, work, states)
        )
        if math.log(np.random.random()) < proposed - current:
            current = proposed
        else:
            _copy(old[first:end], own[first:end])
            _copy(old_mean[: mean.size], mean)
            if slot < 0:
                _copy(old_covariance, covariance)
        total += current if 4 * step >= 3 * noises.size else 0.0
        if (step + 1) % every == 0 and step // every < len(kept):
            for branch in range(signs.size):
                _copy(numbers[branch], kept[step // every, branch])
                kept[step // every, branch, SIZE] = signs[branch]
    return 4 * total / noises.size


@compiled
def _copy(source: Array, target: Array) -> None:
    for i in range(source.size):
        target[i] = source[i]
