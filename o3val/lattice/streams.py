"""Counter-based random numbers: every draw is a pure function of a key and a counter.

A chain therefore needs no generator state, and the bond loop vectorises. The mixing function is
the SplitMix64 finaliser (Steele, Lea and Flood, OOPSLA 2014). Only correctly rounded operations
are used, without fastmath, so the spins of a chain do not depend on the vector width.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from o3val.jit import compiled, inlined
from o3val.types import Array

f32, u32, u64 = np.float32, np.uint32, np.uint64
i64: Callable[[Any], int] = np.int64  # type: ignore[assignment]  # numba treats it as an int


def replica_key(seed: int, replica: int) -> np.uint64:
    """Return the key of one replica's stream, independent of how many replicas there are."""
    return u64(np.random.SeedSequence(seed, spawn_key=(replica,)).generate_state(1, u64)[0])


@inlined
def draw(key: np.uint64, counter: int) -> np.uint64:
    """Return 64 random bits, which also serve as the key of a sub-stream."""
    z = u64(key) + u64(counter) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@compiled
def uniform(key: np.uint64, counter: int) -> float:
    """Return a number that is uniform on [0, 1)."""
    return float(draw(key, counter) >> u64(11)) * 2.0**-53  # the top 53 bits


@inlined
def exponential(bits: int) -> np.float32:
    """Return -ln u for u = (bits + 1/2) / 2³¹, from 31 random bits, with u right to 1e-7.

    A bond of strength x is set when x exceeds this, that is with probability 1 - exp(-x). The logarithm is
    written out so that it vectorises: a float's bits give u = mantissa · 2^(power - 31), and ln mantissa is the series
    of 2 artanh s. Its reference implementation is `-np.log(u)`, in `test_bond_probability_is_right_to_1e_minus_7`.
    """
    word = f32(f32(np.int32(bits)) + f32(0.5)).view(np.int32)
    power = np.int32(np.int32(word - 0x3F3504F3) >> 23)  # those are the bits of 1/√2: mantissa is in [1/√2, √2)
    mantissa = np.int32(word - (power << 23)).view(f32)
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    q = s * s
    series = f32(2) + q * (f32(2 / 3) + q * (f32(2 / 5) + q * (f32(2 / 7) + q * f32(2 / 9))))
    return f32(np.int32(31 - power)) * f32(0.6931471805599453) - s * series


@compiled
def fill_exponentials(key: np.uint64, start: int, first: Array, second: Array) -> None:
    """Fill two float32 arrays of one length with unit exponential variates."""
    for i in range(first.size):  # apart from the logarithms, which then fill twice as many lanes
        bits = draw(key, start + i)
        first[i] = np.int32(bits >> u64(33)).view(f32)  # the top 31 bits, parked in the array as they are
        second[i] = np.int32(bits & u64(0x7FFFFFFF)).view(f32)  # and the bottom 31
    for row in first, second:
        for i in range(row.size):
            row[i] = exponential(f32(row[i]).view(np.int32))


@compiled
def random_frame(key: np.uint64, frame: Array) -> None:
    """Fill the rows of a 3 x 3 array with a Haar-random frame, from a uniform unit quaternion."""
    counter = np.int64(0)
    norm = 2.0
    w = x = y = z = 0.0
    while not 1e-3 < norm < 1:
        w = 2 * uniform(key, counter) - 1
        x = 2 * uniform(key, counter + 1) - 1
        y, z = 2 * uniform(key, counter + 2) - 1, 2 * uniform(key, counter + 3) - 1
        norm = w * w + x * x + y * y + z * z
        counter += 4
    s = 2 / norm
    frame[0] = 1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)
    frame[1] = s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)
    frame[2] = s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)
