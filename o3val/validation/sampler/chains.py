"""A sampler's observables, their means with errors that respect its chains and weights, and their comparison."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from o3val.autocorrelation import FEWEST_BLOCKS, Blocking, autocorrelation_time
from o3val.check import Agreement, Check
from o3val.statistics import Estimate
from o3val.types import Array
from o3val.validation.sampler.observables import Observables

FALSE_ALARM = 3e-4  # of each check, whatever its number of comparisons
PLAINLY = 1.5  # the multiple of its tolerance from which a check fails, where its errors are only rough
UNCHANGED = 1e-6  # an average that scatters less than this is moved by the rounding of single precision alone


class Means(NamedTuple):
    """Means with their errors, and the degrees of freedom of those errors."""

    value: Array
    error: Array
    freedom: float


class Chains:
    """The observables of one Markov chain, or of `number` chains of one length, each after the other.

    In that order, the autocorrelation time of the whole series also holds what the chains keep of their starts.
    """

    def __init__(self, observables: Observables, weights: Array | None = None, number: int = 1) -> None:
        self.observables = observables
        self.energy = observables["links"].mean(axis=1)
        self.magnetisation = observables["magnetisation"][:, 0]
        self.charge = observables["charge"][:, 0]
        self.count = len(self.energy)
        self.number = number
        self.steps = self.count // number
        self.weights = np.ones(self.count) if weights is None else weights / weights.mean()

    def apart(self, series: Array) -> Array:
        """Arrange a series as chains x steps."""
        return series.reshape(self.number, self.steps)

    def place(self, index: int) -> str:
        """Name a configuration, counting from zero."""
        chain, step = divmod(index, self.steps)
        return f"configuration {step}" + (f" of chain {chain}" if self.number > 1 else "")

    @cached_property
    def invariants(self) -> dict[str, Array]:
        """The series by which the course of the run is judged, as far as they change at all."""
        named = {"link energy": self.energy, "magnetisation": self.magnetisation}
        return {name: series for name, series in named.items() if series.std() > UNCHANGED}

    @cached_property
    def tau(self) -> float:
        """The longest τ_int of an invariant observable. If nothing changes, the whole run counts as one draw."""
        if not self.invariants:
            return self.count / 2
        return max(map(autocorrelation_time, [*self.invariants.values(), self.observables["current"][:, 0]]))

    @cached_property
    def _blockings(self) -> list[Blocking]:
        """Those of the energy and the magnetisation, which also hold a slow mode under fast noise."""
        return [Blocking.of(self.energy), Blocking.of(self.magnetisation)]

    def independent(self, tau: float | None = None) -> float:
        """Count the configurations that are effectively independent, with Kish's formula for the weights.

        The autocorrelation time holds the repeats that follow each other, but not those in no order.
        """
        in_runs = np.add.reduceat(self.weights, np.flatnonzero(np.diff(self._first_seen, prepend=-1)))
        scattered_repeats = np.sum(self._without_repeats(self.weights) ** 2) / np.sum(in_runs**2)
        return self.count / np.mean(self.weights**2) / (2 * (tau or self.tau)) / scattered_repeats

    @cached_property
    def _first_seen(self) -> Array:
        """For each configuration, the index at which it first appears."""
        _, first, which = np.unique(self.energy + 1j * self.magnetisation, return_index=True, return_inverse=True)
        return first[which]

    def _without_repeats(self, terms: Array) -> Array:
        """Add the terms of a repeated configuration to its first one, as after a rejection or after resampling."""
        return np.bincount(self._first_seen, terms, self.count)

    def after(self, steps: int) -> "Chains":
        """Leave out the first steps of each chain."""
        if not steps:
            return self
        keep = np.arange(self.count) % self.steps >= steps
        return Chains({name: each[keep] for name, each in self.observables.items()}, self.weights[keep], self.number)

    @cached_property
    def carriers(self) -> float:
        """The number of configurations that carry the estimate of an error, which is (Σ w²)² / Σ w⁴."""
        squares = self._without_repeats(self.weights) ** 2
        return float(squares.sum() ** 2 / np.sum(squares**2))

    def means(self, series: Array, *, tau: float | None = None, least_spread: Array | None = None) -> Means:
        """Average each column, with its error from blocks. If there are enough chains, each is a block.

        A skewed observable that happens to come out low also scatters little, and would seem precise. So its spread
        between configurations may be given a lower limit, from a run that is known to be right.
        """
        if self.number >= FEWEST_BLOCKS:
            blocking = Blocking(tau=0.5, size=self.steps)
        else:
            blocking = max(Blocking.for_time(tau or self.tau, self.count), *self._blockings, key=lambda each: each.size)
        values, errors = [], []
        for i, column in enumerate(series.T):
            mean = self.weights @ column / self.count
            error = np.linalg.norm(blocking.deviations(self._without_repeats(self.weights * (column - mean))))
            if least_spread is not None:
                spread = np.sqrt(self.weights @ (column - mean) ** 2 / self.count)
                if spread > 1e-9 * least_spread[i]:
                    error *= max(1, least_spread[i] / spread)
                else:
                    error = least_spread[i] / np.sqrt(self.independent(tau))
            values.append(mean)
            errors.append(max(error, 1e-12))
        return Means(np.array(values), np.array(errors), min(self.count // blocking.size - 1, self.carriers))


def comparison(name: str, found: Means, expected: Array | float, labels: Sequence[str], causes: str) -> Agreement:
    """Compare several numbers at once. The tolerance follows from Student's t, and from how many they are."""
    tolerance = -float(stdtrit(found.freedom, FALSE_ALARM / 2 / found.value.size))
    expected = np.broadcast_to(expected, found.value.shape)
    pulls = (found.value - expected) / found.error
    i = int(np.argmax(np.abs(pulls)))
    return Agreement(
        name,
        measured=found.value,
        expected=expected,
        error=found.error,
        tolerance=tolerance,
        labels=labels if len(labels) > 1 else (),
        found=f"{labels[i]}: {Estimate(found.value[i], found.error[i])}, {pulls[i]:+.1f}σ",
        needed=f"{expected[i]:.5g} ± {tolerance * found.error[i]:.2g}",
        causes=causes,
    )


def unless_plain(check: Agreement) -> Check:
    """Leave a narrow failure undecided. A mode that is slower than the measured ones makes some errors too small."""
    if check.passed or np.abs(check.pulls).max() > PLAINLY * check.tolerance:
        return check
    return check.as_undecided("That is too near the limit to tell a fault from a slow mode. A longer run would decide.")
