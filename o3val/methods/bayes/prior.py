"""The prior: on each branch, a continuum above a soft edge, plus up to eight peaks of two narrow states each.

With x = ω - E_min and u = ln(x + 1/τ_max),

    ρ(ω) = exp(level + slope · u + f(u)) · onset(x) · (1 + z(u)) + Σ w_p (1 + z_p) δ(ω - ω_p).

f and z are Gaussian processes of one spectrum, z and z_p are small, and all other parameters are
functions of independent standard normal numbers. The data depend linearly on z and z_p, so the
sampler integrates them out. That opens up the narrow curved valley that precise data would cut.
"""

import math
from typing import NamedTuple

import numpy as np

from o3val.data.prepared import Prepared
from o3val.jit import compiled
from o3val.types import Array

KNOTS, FINE, MODES, SLOTS = 60, 24, 20, 8  # FINE nodes of the quadrature lie between two knots of the continuum
LEVEL, SLOPE, EDGE, POWER, KNEE, AMPLITUDE, LENGTH, FIRST_MODE = range(8)
FIRST_SLOT = FIRST_MODE + MODES  # a slot's numbers say whether its peak is there, its place, weight and width
SIZE, STATES = FIRST_SLOT + 4 * SLOTS, 2 * SLOTS  # a peak is two states of equal mean weight

LEVEL_SPREAD, SLOPE_SPREAD = 1.5, 0.6  # about the power law that the data's envelope suggests
AMPLITUDES, LENGTHS = (0.3, 2.0), (0.6, 5.0)  # of f, each uniform in its logarithm
POWERS = (-0.4, 2.5)  # of the onset, uniform; a negative one counts as zero
AT_THRESHOLD = 0.5  # the chance that the edge lies at E_min
PRESENT = (0.9, 0.9, 0.8, 0.8, 0.7, 0.6, 0.5, 0.4)  # the chance of each slot, under a late edge
WEIGHT, WEIGHT_SPREAD = -2.0, 1.3  # ln w_p, relative to the largest state that the data's envelope allows there
SPLITS = (0.002, 0.7)  # half the distance in u between a peak's two states, uniform in its logarithm
LINEAR = 0.3  # the spread of z and of z_p, so small that a factor 1 + z is positive in 9996 of 10,000 draws
# A continuum that starts well above E_min may stand for a row of states, so the prior lets it be rougher.
LATE = 0.4  # the share of the edge's range from which on that holds in full
SHORTER, LARGER = 12.0, 2.0  # the factors on the length and on the amplitude of f
FEWER = 0.15  # the factor on the chance of each peak, for an edge at E_min
ROUGH = (0.02, 0.8)  # the share of z's variance that is white, for an edge at E_min and for a late one
VISIBLE, TOP = 3.0, 30.0  # over τ_min: the highest edge or narrow state, and the end of the continuum


class Prior(NamedTuple):
    """The prior's scales for one data set, with what each knot and each node contributes to its components."""

    x: Array
    """ω - E_min at the nodes, which are uniform in u"""
    lowest: float
    """E_min"""
    offset: float
    """1/τ_max"""
    span: float
    """of u"""
    visible: float
    """the share of the range in u that edges and narrow states can lie in"""
    least_power: float
    cosines: Array
    """modes x knots"""
    trend: Array
    """the log of the suggested power law, as branches x knots"""
    from_knots: Array
    """branches x components x knots"""
    from_nodes: Array
    """the components of a state of unit weight, as branches x nodes x components"""
    largest: Array
    """the weight of the largest state allowed, as branches x nodes"""


def hats(x: Array, offset: float) -> Array:
    """The weight that a unit density on one knot, linear in u up to the next, puts on each node: knots x nodes."""
    distance = np.abs(np.arange(x.size) / FINE - np.arange(KNOTS)[:, None])
    measure = (x + offset) * np.log((x[1] + offset) / offset)
    measure[[0, -1]] /= 2
    return np.maximum(0, 1 - distance) * measure


def prior_for(prepared: Prepared) -> Prior:
    """Only the scales come from the data: the range of energies, and the rough size of the density."""
    basis, components, (gap, reach) = prepared.basis, prepared.components, prepared.gap
    lowest = max(prepared.threshold, gap - 4 / max(reach, 1))
    last = basis.times[-1] / (2 if not basis.mirror else 1)
    offset = 1 / last
    x = np.geomspace(offset, TOP / basis.slowest + offset, FINE * (KNOTS - 1) + 1) - offset
    x[0] = 0
    u, shapes = np.log(x + offset), basis(lowest + x + 1e-6 * offset)
    largest = 1 / (np.abs(shapes / components.size).max(axis=2) + 1e-200)
    seen = (x > 2 * offset) & (x < max(1 / basis.slowest, 5 * offset))
    lines = [np.polyfit(u[seen], np.log(each[seen] / np.e) - u[seen], 1) for each in largest]
    from_nodes = shapes @ components.projection
    return Prior(
        x=x,
        lowest=float(lowest),
        offset=float(offset),
        span=float(u[-1] - u[0]),
        visible=float(np.log(VISIBLE / basis.slowest / offset + 1) / (u[-1] - u[0])),
        least_power=POWERS[0] if basis.gapped else -2 * POWERS[1],
        cosines=np.cos(np.pi * np.outer(np.arange(MODES), np.linspace(0, 1, KNOTS))),
        trend=np.array([np.polyval(line, u[::FINE]) for line in lines]),
        from_knots=np.ascontiguousarray((hats(x, offset) @ from_nodes).transpose(0, 2, 1)),
        from_nodes=from_nodes,
        largest=largest,
    )


@compiled
def _uniform(normal: float) -> float:
    return 0.5 * math.erfc(-normal / math.sqrt(2))


@compiled
def _between(normal: float, ends: tuple[float, float]) -> float:
    return ends[0] * (ends[1] / ends[0]) ** _uniform(normal)


@compiled
def _edge(normal: float) -> tuple[float, float]:
    """Its place as a share of its range, and how late that is, from 0 to 1."""
    place = max(0.0, _uniform(normal) - AT_THRESHOLD) / (1 - AT_THRESHOLD)
    return place, min(1.0, place / LATE)


@compiled
def continuum(prior: Prior, branch: int, numbers: Array, density: Array, spreads: Array) -> None:
    """Fill in the density at the knots without z, and the spread of each mode of z."""
    place, late = _edge(numbers[EDGE])
    place, span, total = place * prior.visible, prior.span, 0.0
    length, rough = _between(numbers[LENGTH], LENGTHS) / SHORTER**late, ROUGH[0] + late * (ROUGH[1] - ROUGH[0])
    for j in range(MODES):  # the spectrum of Matérn 3/2
        spreads[j] = 1 / (1 + (math.pi * j * length / span) ** 2 / 3)
        total += spreads[j] ** 2 * (0.5 if j else 1.0)
    amplitude = _between(numbers[AMPLITUDE], AMPLITUDES) * LARGER**late
    for i in range(KNOTS):
        tilt = SLOPE_SPREAD * numbers[SLOPE] * span * (i / (KNOTS - 1) - prior.visible / 2)
        density[i] = prior.trend[branch, i] + LEVEL_SPREAD * numbers[LEVEL] + tilt
    for j in range(MODES):
        height = amplitude * numbers[FIRST_MODE + j] * spreads[j] / math.sqrt(total)
        spreads[j] = LINEAR * math.sqrt((1 - rough) * spreads[j] ** 2 / total + rough * 2 / MODES)
        for i in range(KNOTS):
            density[i] += height * prior.cosines[j, i]

    edge = prior.offset * math.expm1(place * span)
    power = max(0.0, prior.least_power + (POWERS[1] - prior.least_power) * _uniform(numbers[POWER]))
    knee = (edge + 2 * prior.offset) * math.exp(numbers[KNEE])
    for i in range(KNOTS):
        share = min(1.0, i + 1 - place * (KNOTS - 1))  # of the interval after this knot that lies above the edge
        above = max(prior.x[FINE * i] - edge, 0.0) + 0.02 * (edge + prior.offset)
        density[i] = share * math.exp(density[i] - power * math.log1p(knee / above)) if share > 0 else 0.0


@compiled
def peak(prior: Prior, branch: int, numbers: Array, slot: int) -> tuple[float, float, float]:
    """The places of a slot's two states among the nodes, and the weight of each without z_p; zero if it is empty."""
    first, last = FIRST_SLOT + 4 * slot, prior.x.size - 1
    if _uniform(numbers[first]) > PRESENT[slot] * FEWER ** (1 - _edge(numbers[EDGE])[1]):
        return 0.0, 0.0, 0.0
    place = _uniform(numbers[first + 1]) * prior.visible * last
    split = min(place, _between(numbers[first + 3], SPLITS) * last / prior.span)
    weight = prior.largest[branch, int(place)] * math.exp(WEIGHT + WEIGHT_SPREAD * numbers[first + 2])
    return place - split, place + split, weight / 2
