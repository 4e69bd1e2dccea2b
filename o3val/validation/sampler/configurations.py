"""What `check_spins` takes as configurations and as weights, how it reads them in pieces, and what it refuses."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_number, option
from o3val.types import Array, as_numbers

SHORTEST = 4  # configurations, below which not even their number can be judged
FROM_ANGLES = (
    "the last axis holds two numbers, not three. If they are the angles (θ, φ) of an array a, convert them with: "
    "np.stack([np.sin(a[..., 0]) * np.cos(a[..., 1]), np.sin(a[..., 0]) * np.sin(a[..., 1]), np.cos(a[..., 0])], -1)"
)
FROM_PAIRS = (
    "these are complex pairs z, as of the CP(1) model. Its action -β′ Σ |z†(x) z(x + μ)|² is that of the O(3) model at "
    "β = β′/2, while one with a gauge field is another. Give that β, and convert them with: "
    "np.stack([2 * (z[..., 0].conj() * z[..., 1]).real, 2 * (z[..., 0].conj() * z[..., 1]).imag, "
    "abs(z[..., 0]) ** 2 - abs(z[..., 1]) ** 2], -1)"
)
MOST_BLOCK_BYTES = 250_000_000  # of chunks that are unpacked at once


def _refuse_other_variables(shape: tuple[int, ...], dtype: np.dtype) -> None:
    two_components = len(shape) in (4, 5) and shape[-1] == 2
    if two_components and dtype.kind == "c":
        raise InputError(FROM_PAIRS)
    if dtype.kind not in "fiu":
        raise InputError(f"the spins must be an array of real numbers, not of {dtype}.")
    if two_components and shape[-3] != 3:  # else the components may come before T x L
        raise InputError(FROM_ANGLES)


class _Squeezed:
    """An array without its axes of length one, such as the one layer of a code for three dimensions.

    The `kept` first axes stay. Nothing is read before a slice is asked for.
    """

    def __init__(self, array: Any, kept: int) -> None:
        self._array = array
        self._axes = [axis for axis, length in enumerate(array.shape) if length != 1 or axis < kept]
        self.shape = tuple(array.shape[axis] for axis in self._axes)
        self.dtype = array.dtype
        chunks = getattr(array, "chunks", None)
        self.chunks = chunks and [chunks[axis] for axis in self._axes]

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        by_axis = dict(zip(self._axes, index, strict=False))
        values = np.asarray(self._array[tuple(by_axis.get(axis, slice(None)) for axis in range(max(by_axis) + 1))])
        return values.reshape(*(values.shape[axis] for axis in self._axes))


def as_configurations(spins: Any, chain_axis: int | None) -> Any:
    """Check the shape and the type, without reading anything that is stored."""
    if not (hasattr(spins, "shape") and isinstance(getattr(spins, "dtype", None), np.dtype)):
        try:
            spins = np.asarray(spins)
        except ValueError:
            raise InputError("the configurations must all have one shape, T x L x 3.") from None
    spins = _Squeezed(spins, kept=2 if chain_axis is not None else int(len(spins.shape) < 5))
    shape = tuple(spins.shape)
    _refuse_other_variables(shape, spins.dtype)
    if len(shape) not in (4, 5) or shape[-1] != 3 or min(shape[-3:-1]) < 2:
        advice = "Move the axis of the components to the end." if 3 in shape[:-1] else "Reshape the array."
        raise InputError(f"expected configurations x T x L x 3, with T and L from 2, not the shape {shape}. {advice}")
    if chain_axis is not None:
        check_number("the axis of the chains", chain_axis, 0, 1, whole=True)
    if len(shape) == 5 and chain_axis is None:
        raise InputError(
            f"the shape {shape} has two axes before T x L x 3. Give {option('chain-axis', 0)} if it holds {shape[0]} "
            f"chains of {shape[1]} steps, or {option('chain-axis', 1)} if {shape[0]} steps of {shape[1]} chains."
        )
    if len(shape) == 4 and chain_axis is not None:
        raise InputError(f"the shape {shape} has no axis for chains. Leave out {option('chain-axis')}.")
    if (count := np.prod(shape[:-3])) < SHORTEST:
        raise InputError(f"{count} configurations are too few for any check. Give hundreds, along the first axis.")
    return spins


def by_chain(shape: tuple[int, ...], chain_axis: int | None) -> Array:
    """Give the place of each configuration in the order of storage, as chains x steps."""
    places = np.arange(np.prod(shape[:-3])).reshape(shape[:-3])
    return places.T if chain_axis == 1 else np.atleast_2d(places)


def refuse_a_periodic_first_axis(spins: Any) -> None:
    """Refuse axes in another order.

    Along a side of the lattice, the last spins are neighbours of the first. Along a chain, they are not.
    """
    count, *_, T, L, _ = spins.shape
    if len(spins.shape) > 4 or count >= max(T, L):
        return
    first, second, last = (np.asarray(spins[(slice(i, i + 1),)], float) for i in (0, 1, count - 1))
    onwards, round_the_end = (np.sum(first * other) / (T * L) for other in (second, last))
    within = min(np.sum(first * np.roll(first, 1, axis)) / (T * L) for axis in (1, 2))
    if round_the_end > 0.8 * onwards > 5 / np.sqrt(T * L) and within < 0.8 * onwards:
        raise InputError(
            f"the first axis of the shape {tuple(spins.shape)} is periodic, like a side of the lattice. "
            "Put the configurations first, as configurations x T x L x 3. If they are first, they are far too few."
        )


def as_weights(log_weights: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """Turn the logarithms into weights, in the order of storage. That of a weight of zero is minus infinity."""
    if log_weights is None:
        return np.ones(np.prod(shape[:-3]))
    try:
        given = np.asarray(log_weights)
        is_zero = np.isneginf(given)
    except (TypeError, ValueError):
        raise InputError("the logarithms of the weights must be an array of real numbers.") from None
    logs = as_numbers(np.where(is_zero, 0.0, given), "logarithms of the weights")
    if logs.shape != shape[:-3]:
        raise InputError(
            f"spins of the shape {shape} need logarithms of weights in the shape {shape[:-3]}, not {logs.shape}."
        )
    if is_zero.all():
        raise InputError("every weight is zero. Check the logarithms of the weights, which are all -inf.")
    logs = np.where(is_zero, -np.inf, logs)
    return np.exp(logs - logs.max()).ravel()


def _block_shape(array: Any, size: int) -> list[int]:
    """Choose how many configurations to read at once along each leading axis: about `size`, and whole chunks.

    HDF5 unpacks a whole chunk for any part of it, so a smaller block would unpack each many times.
    """
    *leading, T, L, _ = array.shape
    chunks = getattr(array, "chunks", None)
    block = list(chunks[: len(leading)]) if chunks and all(isinstance(n, int) for n in chunks) else [1] * len(leading)
    for axis in reversed(range(len(leading))):
        block[axis] = min(leading[axis], block[axis] * max(1, size // math.prod(block)))
        if block[axis] < leading[axis]:
            break
    most = max(size, MOST_BLOCK_BYTES // (3 * T * L * array.dtype.itemsize))
    while math.prod(block) > most:
        block[np.argmax(block)] = (max(block) + 1) // 2
    return block


def in_pieces(array: Any, size: int) -> Iterator[tuple[Array, Array]]:
    """Yield up to `size` configurations of T x L x 3 at a time, each time after their flat indices in the array."""
    leading = tuple(array.shape[:-3])
    indices = np.arange(math.prod(leading)).reshape(leading)
    block = _block_shape(array, size)
    for corner in product(*(range(0, length, step) for length, step in zip(leading, block, strict=True))):
        index = tuple(slice(start, start + step) for start, step in zip(corner, block, strict=True))
        places = indices[index].ravel()
        values = np.asarray(array[index]).reshape(places.size, *array.shape[-3:])
        for first in range(0, places.size, size):
            yield places[first : first + size], values[first : first + size].copy()
        del values  # before the next block is read; the pieces are copies for that reason
