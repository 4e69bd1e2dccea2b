"""Time axes: the functions b_t(ω) in C(t) = ∫ dω ρ(ω) b_t(ω).

A basis is an envelope in ω times sums of exponentials. It has one such sum for each of its
branches, and each branch has a density of its own. A new time axis is one subclass in `BASES`.
"""

import math
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from o3val.data.correlator import Correlator
from o3val.errors import InputError, check_choice, option
from o3val.quadrature import graded, rule
from o3val.types import Array, record


class Term(NamedTuple):
    """sign · exp(-rate · ω), with an entry for each time slice."""

    sign: Array
    rate: Array


@record
class Basis:
    """e^(-ωt) + e^(-ω(T - t)), or the first term alone on an open axis."""

    times: Array
    period: int = 0
    """zero on an open axis"""
    partner: bool = False
    """whether the second branch is the one asked for"""

    name: ClassVar[str] = "exp"
    mirror: ClassVar[int] = 1
    """C(T - t) = mirror · C(t); zero if the two are unrelated"""
    may_be_open: ClassVar[bool] = True
    gapped: ClassVar[bool] = True
    """whether the density can be expected to vanish below some lowest state"""
    power: ClassVar[int] = 0
    """the envelope's dimension, as a power of energy"""
    stride: ClassVar[int] = 1
    """between the slices on which a single state falls steadily"""

    def __post_init__(self) -> None:
        if not self.period and not self.may_be_open:
            raise InputError(f"the {self.name} basis needs the time extent. Give {option('period', 'T')}.")
        if self.partner and len(self._branches()) < 2:
            raise InputError(
                f"the {self.name} basis has no partner. Leave out {option('partner')}, or choose another "
                f"{option('basis')}."
            )

    def _terms(self, sign: Array | int = 1) -> list[Term]:
        signs = sign * np.ones(self.times.size)
        image = [Term(self.mirror * signs, self.period - self.times)] if self.period and self.mirror else []
        return [Term(signs, self.times), *image]

    def _branches(self) -> list[list[Term]]:
        return [self._terms()]

    @property
    def branches(self) -> list[list[Term]]:
        """The one that is asked for comes first."""
        return self._branches()[:: -1 if self.partner else 1]

    @property
    def slowest(self) -> int:
        """The rate at which the basis dies out in ω."""
        return min(rate.min() for branch in self.branches for _, rate in branch)

    def envelope(self, omega: Array) -> Array:
        return np.ones_like(omega)

    def __call__(self, omega: Array, *, growth: float = 0.0, only: int | None = None) -> Array:
        """Return e^(growth · ω) b_t(ω), as branches x ω x t, or `only` one of the branches."""
        branches = self.branches if only is None else [self.branches[only]]
        sums = [sum(sign * np.exp(-np.outer(omega, rate - growth)) for sign, rate in terms) for terms in branches]
        return self.envelope(omega)[:, None] * np.array(sums)

    def areas(self, threshold: float) -> Array:
        """Return ∫ b_t from `threshold`, as branches x t."""
        return np.array([sum(sign * np.exp(-rate * threshold) / rate for sign, rate in each) for each in self.branches])

    def exact_envelope(self, omega: Any) -> Any:
        """Return the `envelope` of an Arb number."""
        return 1

    def exact_integral(self, rate: Any, threshold: Any, power: int) -> Any:
        """Return ∫ envelope^power e^(-rate · ω) from `threshold`, in closed form, for Arb numbers."""
        return (-rate * threshold).exp() / rate

    def fold(self, data: Correlator) -> Correlator:
        """Return the independent slices on which the basis decays, with mirror images averaged."""
        if self.period and self.mirror:
            data = data.folded(self.period, self.mirror)
        return data.select(data.times < (self.period or np.inf))

    def at(self, times: Array) -> Self:
        return replace(self, times=times)

    def decays(self, data: Correlator) -> list[tuple[Correlator, "Basis"]]:
        """Split off parts of the data that each fall like one branch, each with its basis, for effective masses."""
        return [(data, self.at(data.times))]

    def showing(self, data: Correlator) -> list[Correlator]:
        """Give those of the `decays` in which the branch that is asked for shows."""
        return [part for part, _ in self.decays(data)]


class Sinh(Basis):
    """e^(-ωt) - e^(-ω(T - t)), for correlators that are odd under time reversal."""

    name = "sinh"
    mirror = -1
    may_be_open = False

    def fold(self, data: Correlator) -> Correlator:
        data = super().fold(data)
        return data.select(2 * data.times != self.period)  # the basis vanishes there


class Thermal(Basis):
    """ω cosh(ω(t - T/2)) / sinh(ωT/2). Its density is ρ/ω, which is finite at ω = 0."""

    name, may_be_open, gapped, power = "thermal", False, False, 1

    def envelope(self, omega: Array) -> Array:
        x = np.where(omega == 0, 1e-100, omega * self.period)
        return -x / np.expm1(-x) / self.period

    def areas(self, threshold: float) -> Array:
        omega, weight = rule(graded(threshold, 1 / self.period, 50 / self.slowest, 1.5))
        return weight @ self(omega)

    def exact_envelope(self, omega: Any) -> Any:
        return -omega / (-omega * self.period).expm1() if omega != 0 else (omega + 1) / self.period

    def exact_integral(self, rate: Any, threshold: Any, power: int) -> Any:
        """Return the integral in closed form.

        The envelope is ω Σ e^(-nTω), and the sums over n are Lerch transcendents; ζ(s, a) at E₀ = 0.
        """
        from flint import acb

        period = self.period
        z = acb((-threshold * period).exp())
        a = rate / period

        def series(s: int) -> Any:
            """Return Σ zⁿ / (a + n)^s, with the factor n + 1 that the envelope's square has."""
            plain = z.lerch_phi(s, a).real
            return plain if power == 1 else z.lerch_phi(s - 1, a).real + (1 - a) * plain

        orders = range(power + 1) if threshold != 0 else [power]
        terms = (math.perm(power, j) * threshold ** (power - j) * series(j + 1) / period ** (j + 1) for j in orders)
        return (-rate * threshold).exp() * sum(terms)


class Baryon(Basis):
    """e^(-ωt) for ρ, and e^(-ω(T - t)) for its parity partner."""

    name, mirror, may_be_open = "baryon", 0, False

    def _branches(self) -> list[list[Term]]:
        [forward] = self._terms()
        return [[forward], [Term(forward.sign, self.period - self.times)]]

    def decays(self, data: Correlator) -> list[tuple[Correlator, Basis]]:
        """Return each end, up to two thirds of the way to the minimum, where the other begins to show."""
        period = self.period
        turn = data.times[np.argmin(np.abs(data.values))]
        backward = data.select(np.flatnonzero(period - data.times < (period - turn) * 2 / 3)[::-1])
        parts = data.select(data.times < turn * 2 / 3), replace(backward, times=period - backward.times)
        return [(part, Basis(part.times)) for part in parts]

    def showing(self, data: Correlator) -> list[Correlator]:
        return [super().showing(data)[int(self.partner)]]


class Staggered(Basis):
    """The default basis for ρ, and (-1)^t times it for the oscillating partner."""

    name, stride = "staggered", 2

    def __post_init__(self) -> None:
        if self.period % 2:
            raise InputError(f"staggered fermions need an even period, not {self.period}. Check {option('period')}.")

    def _branches(self) -> list[list[Term]]:
        return [self._terms(), self._terms(1 - 2 * (self.times % 2))]

    def decays(self, data: Correlator) -> list[tuple[Correlator, Basis]]:
        parts = (data.select(data.times % 2 == parity) for parity in (0, 1))
        return [(part, Basis(part.times, self.period)) for part in parts]


BASES = {each.name: each for each in (Basis, Sinh, Thermal, Baryon, Staggered)}


def basis_type(name: str | None) -> type[Basis]:
    check_choice("basis", "exp" if name is None else name, BASES)
    return BASES[name or "exp"]
