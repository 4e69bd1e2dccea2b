"""A sampler to check: `python examples/my_sampler.py spins.npy`, and then `o3val check-spins spins.npy --beta 1.2`.

It is plain Metropolis on a checkerboard, with many short chains side by side.
"""

import sys

import numpy as np

BETA, CHAINS, SIZE, SWEEPS = 1.2, 500, 8, 200
rng = np.random.default_rng(1)


def random_spins():
    vectors = rng.standard_normal((CHAINS, SIZE, SIZE, 3))
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


spins = random_spins()
black = np.add.outer(np.arange(SIZE), np.arange(SIZE)) % 2 == 0
for _ in range(SWEEPS):
    proposed = random_spins()
    for colour in black, ~black:
        neighbours = sum(np.roll(spins, step, axis) for step in (1, -1) for axis in (1, 2))
        gain = BETA * np.sum((proposed - spins) * neighbours, axis=-1)
        accepted = colour & (rng.random(gain.shape) < np.exp(gain))
        spins[accepted] = proposed[accepted]
np.save(sys.argv[1], spins)
