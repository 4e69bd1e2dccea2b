"""The largest c · w over weights w ≥ 0 with |w · states - y| ≤ R, bounded through its dual.

Any g with states · g ≥ c proves that c · w ≤ g · y + R |g|. So the search for g may be as rough as
it likes: only the final check of that inequality has to be right.
"""

from functools import cached_property

import numpy as np

from o3val.methods.positivity import Cone, least_squares, local_maxima
from o3val.types import Array, record

STEPS = 25
TOLERANCE = 1e-2  # of the distance from the best fit, by which the search may stop short of the extreme on the grid
ROUNDING = 1e-13  # of the terms of states · g
SAG = 0.25  # of the second difference: twice what a smooth function can fall below its chord
FAR = 300.0  # in errors: a row that misses its target by so much acts as a linear term in χ²
LEAST_COVER = 0.1  # of states · g, where 1 was sought; a poorer cover would be scaled up too far to be of use
ROUGH_VIOLATION = 0.5  # what the search for that cover may leave
NEAR = 0.1  # the fraction of the room in χ² within which a step has hit the boundary
DAMPING, LARGEST_STEP = 0.7, 30.0  # χ² grows like the slope to a power from 1 to 2, so a step takes one between
FIRST_SLOPE = 10.0  # a first guess: the bound lies a tenth of the value away from the best fit
MISSED = 1e-2  # of what one state could add: a fit that gives less has missed the kernel, and is no guide to the bound
TINY = 1e-100  # stands for a kernel that vanishes, so that |g|² does not underflow


def _curvature(values: Array) -> Array:
    """Return the size of the second difference at each node, along the last axis."""
    inner = np.abs(np.diff(values, 2))
    return np.concatenate([inner[..., :1], inner, inner[..., -1:]], axis=-1)


def upper_envelope(values: Array) -> Array:
    """Return node values whose straight lines lie above the function between the nodes, also across a jump.

    A smooth function leaves its chord by an eighth of the second difference, and all of that is added.
    """
    bend = _curvature(values)
    around, bends = np.pad(values, 1, "edge"), np.pad(bend, 2, "edge")
    highest = np.maximum(values, np.maximum(around[2:], around[:-2]))
    return np.minimum(values + bend, highest + np.minimum(bends[4:], bends[:-4]))


@record
class Dual:
    """The bounds for one cone of positive densities, where `radius` is R, the root of the largest χ²."""

    cone: Cone
    radius: float

    def value(self, g: Array) -> float:
        return float(g @ self.cone.prepared.components.values + self.radius * np.linalg.norm(g))

    def _least(self, g: Array) -> Array:
        """Return states · g at each node, less what it can sag between nodes, and less its rounding."""
        values = (self.cone.states @ g).reshape(self.cone.signs.size, -1)
        return (values - SAG * _curvature(values)).ravel() - ROUNDING * self._largest @ np.abs(g)

    @cached_property
    def _largest(self) -> Array:
        return np.abs(self.cone.states).max(axis=0)

    @cached_property
    def _cover(self) -> Array | None:
        """A cheap g with states · g ≥ 1, which mends small violations. None if the data allow unlimited weight."""
        g = self._search(np.ones(len(self.cone.states)), rough=True)
        least = self._least(g).min() if g is not None else 0
        return g / least if g is not None and least > LEAST_COVER else None

    def certify(self, g: Array, c: Array) -> Array | None:
        """Raise g until states · g ≥ c holds at and between all nodes. Give None if nothing can raise it."""
        violation = np.max(c - self._least(g))
        if violation <= 0:
            return g
        return None if self._cover is None else g + violation * self._cover

    def _tilted(self, c: Array, chosen: Array, slope: float, near: float) -> tuple[Array, Array, float]:
        """Minimise χ²/2 - slope · c · w, and give the w, its residual, and the slope attained.

        One more row, far from its target, gives the linear term.
        """
        states = self.cone.states[chosen]
        y = self.cone.prepared.components.values
        stiffness = slope / FAR
        target = FAR + stiffness * near
        weights = least_squares(np.column_stack([states, stiffness * c[chosen]]), np.append(y, target))
        return weights, y - weights @ states, float(stiffness * (target - stiffness * c[chosen] @ weights))

    def _search(self, c: Array, *, rough: bool = False) -> Array | None:
        """Tilt the fit until χ² reaches R². Its residual is then the best g."""
        cone = self.cone
        chosen = self.cone.coarse
        y = self.cone.prepared.components.values
        start = float(c[cone.fitted] @ least_squares(cone.states[cone.fitted], y)) if cone.fitted.size else 0.0
        value = start
        room = self.radius**2 - cone.chi2
        largest = max(np.abs(c).max(), TINY)
        scale = abs(start) if abs(start) > MISSED * largest else largest
        best = None
        least = np.inf
        slope = FIRST_SLOPE * room / scale
        low = 0.0
        high = np.inf
        for _ in range(STEPS):
            weights, residual, attained = self._tilted(c, chosen, slope, value)
            value = float(c[chosen] @ weights)
            used = (residual @ residual - cone.chi2) / room
            if attained <= 0:
                break
            g = -residual / attained
            violation = c - cone.states @ g
            if rough:
                found = g if violation.max() < ROUGH_VIOLATION else None
            else:
                found = self.certify(g, c)
            if found is not None and self.value(found) < least:
                best = found
                least = self.value(found)
            reached = start + (value - start) * min(1, max(used, 1e-9) ** -0.5)  # by a density that fits
            # Once g holds at all nodes, no further step lowers the margin for what lies between them.
            attainable = min(least, self.value(g)) if violation.max() < 1e-9 * scale else least
            if attainable - reached < (1 if rough else TOLERANCE) * abs(least - start) < np.inf:
                break
            peaks = local_maxima(violation)
            chosen = np.union1d(chosen, peaks[violation[peaks] > 0])
            if used < 1 - NEAR:
                low = slope
            elif used > 1 + NEAR:
                high = slope
            else:  # on the boundary, where new states may move it again
                low, high = 0.0, np.inf
            slope *= np.clip(max(used, 1e-9) ** -DAMPING, 0.9 / LARGEST_STEP, LARGEST_STEP)
            slope = slope if low < slope < high else np.sqrt(low * high)
        return best

    def certificate(self, c: Array) -> Array | None:
        """Return the best g found for the upper bound of c · w, or None if there is no finite one."""
        candidates = [self._search(c), np.zeros(self._largest.size) if c.max() <= 0 else None]
        return min((g for g in candidates if g is not None), key=self.value, default=None)
