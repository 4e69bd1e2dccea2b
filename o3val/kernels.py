"""Smearing kernels δ_ε(E, ω), and the coefficients of their small-ε expansion (Table I)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property, wraps
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_choice
from o3val.types import Array, as_numbers, record

FAR = 350.0  # in widths
_erfc = np.vectorize(math.erfc, otypes=[float])  # spares loading SciPy
Kernel: TypeAlias = str | Callable[[Any, Any, Any], Any]
"""A name, or a function of (omega, energy, width)."""
Kernels: TypeAlias = Kernel | Sequence["Kernels"] | Array


@record
class Definition:
    """What o3val must know of a named kernel, beside its formula."""

    weight: Callable[[int], float] | None = None
    """w_k in ρ_ε(E) = Σ_k w_k a_k(E) ε^k (Table I), if the kernel has that expansion"""
    pole: float | None = None
    """Its only singularities are poles, of which the nearest lie at ω = E ± i · pole · ε. That sets the effect of a
    finite volume. Such a kernel must also take complex Arb numbers, and their functions from `lib`."""
    unit_area: bool = True
    """Otherwise it is dimensionless."""


KERNELS: dict[str, Callable[..., Any]] = {}
DEFINITIONS: dict[str, Definition] = {}


def named_kernel(name: str, **properties: Any) -> Callable[[Callable], Callable]:
    """Enter a function of (omega, energy, width) under a name, with the `properties` of a `Definition`."""

    def enter(function: Callable) -> Callable:
        KERNELS[name] = function
        DEFINITIONS[name] = Definition(**properties)
        return function

    return enter


@named_kernel("g", weight=lambda k: 0 if k % 2 else math.factorial(k) / ((-2) ** (k // 2) * math.factorial(k // 2)))
def gaussian(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    exponent = (omega - energy) ** 2 * (-0.5 / width**2)
    if lib is np and np.ndim(exponent) > 1:  # on large grids, most values would take the slow path of underflow
        return np.exp(exponent, where=exponent > -350, out=np.zeros_like(exponent)) * (1 / (np.sqrt(2 * np.pi) * width))
    return lib.exp(exponent) / (lib.sqrt(2 * lib.pi) * width)


@named_kernel("c0", weight=lambda k: 1, pole=1)
def cauchy0(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return width / ((omega - energy) ** 2 + width**2) / lib.pi


@named_kernel("c1", weight=lambda k: 1 - k, pole=1)
def cauchy1(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return 2 * width**3 / ((omega - energy) ** 2 + width**2) ** 2 / lib.pi


@named_kernel("c2", weight=lambda k: (k - 3) * (k - 1) / 3, pole=1)
def cauchy2(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return 8 * width**5 / ((omega - energy) ** 2 + width**2) ** 3 / (3 * lib.pi)


@named_kernel("g-half")
def half_line_gaussian(omega: Array, energy: Array, width: Array) -> Array:
    """Return the Gaussian with unit area on [0, ∞)."""
    return 2 * gaussian(omega, energy, width) / _erfc(-energy / (math.sqrt(2) * width))


@named_kernel("sinc")
def sinc(omega: Array, energy: Array, width: Array) -> Array:
    """Return sin(π x/ε) / (π x), with x = E - ω."""
    return np.sinc((omega - energy) / width) / width


@named_kernel("step", unit_area=False)
def step(omega: Array, energy: Array, width: Array) -> Array:
    """Return 1 / (1 + exp((ω - E)/ε)), which is 1 below E and 0 above."""
    return np.exp(-np.logaddexp(0, (omega - energy) / width))


def kernel_function(kernel: Kernel) -> Callable:
    """Return the kernel as a function of (omega, energy, width)."""
    if callable(kernel):
        return kernel
    check_choice("kernel", kernel, KERNELS)
    return KERNELS[kernel]


def _in_lattice_units(kernel: Kernel, unit: float) -> Kernel:
    """Wrap a user's function for lattice units.

    A user's function may have any dimension, or scales of its own. So it is still called in the user's units.
    """
    if isinstance(kernel, str):
        return kernel
    return wraps(kernel)(lambda omega, energy, width: kernel(omega / unit, energy / unit, width / unit) / unit)


@record
class Smearing:
    """One kernel at one energy and width. Its properties are measured, so a user's kernel has them too."""

    kernel: Kernel
    energy: float
    width: float
    scale: float = 1.0

    def __call__(self, omega: Array) -> Array:
        function = kernel_function(self.kernel)
        arguments = (omega, self.energy, self.width)
        with np.errstate(over="ignore"):
            try:
                values = np.broadcast_to(function(*arguments), omega.shape)
            except (TypeError, ValueError):  # written for one number at a time
                values = np.vectorize(function, otypes=[complex])(*arguments)
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError(
                "the kernel is complex. Ask for its two parts, as in "
                "kernel=[lambda w, E, eps: k(w, E, eps).real, lambda w, E, eps: k(w, E, eps).imag]."
            )
        return self.scale * values.real

    def size(self, omega: Array, weight: Array) -> float:
        """Measure the kernel on a quadrature rule: by its factor, if it is a multiple of a named one, or by ∫ |δ|."""
        values = self(omega)
        peak = np.argmax(np.abs(values))
        for name in KERNELS:
            with np.errstate(all="ignore"):
                named = Smearing(name, self.energy, self.width)(omega)
                factor = values[peak] / named[peak]
                if np.abs(values - factor * named).max() < 1e-9 * abs(values[peak]):
                    return float(abs(factor))
        return float(np.abs(values) @ weight)

    @property
    def rings(self) -> bool:
        """Whether it still oscillates hundreds of widths away, where no grid can follow it to infinity."""
        near, far = (self(self.energy + self.width * x) for x in (np.linspace(-3, 3, 14), FAR + 0.37 * np.arange(400)))
        slope = np.sign(np.diff(far))
        return bool(np.ptp(far) > 1e-12 * np.abs(near).max() and np.sum(slope[1:] * slope[:-1] < 0) > 3)

    def averaged(self, omega: Array, *, power: int = 1, kept: Sequence[float] = ()) -> Array:
        """Return δ^power, faded into its local mean `FAR` widths from its energy and from each of the `kept` energies.

        The fading is so smooth that an integral with a function keeps its value, if that varies slowly elsewhere.
        """
        distances = np.abs(omega - np.array([[self.energy, *kept]]).T) / self.width
        distance = distances.min(axis=0)
        share = np.prod(_erfc((FAR - distances) / 40) / 2, axis=0)
        values = self(omega) ** power
        far = share > 1e-16
        x = 0.37 * np.arange(-250, 251) / 12  # a window of 12 widths, in steps that no common period divides
        window = (3 - x**2) * np.exp(-(x**2) / 2)  # without a second moment, so it leaves a power law alone
        around = (omega[far, None] + 12 * self.width * x).ravel()
        mean = self(around).reshape(-1, x.size) ** power @ (window / window.sum())
        values[far] += share[far] * (mean - values[far])
        return values * np.exp(-((distance / 1e8) ** 2))  # beyond, rounding scrambles the phase


@record
class Targets:
    """A flat list of smearings. Build one with `Targets.broadcast`.

    Attributes
    ----------
    energy, width : array, shape (targets,)
        The centre E and the width ε of each.
    kernel : array of objects, shape (targets,)
        A name in `o3val.KERNELS`, or a function of (omega, energy, width).
    scale : array, shape (targets,)
        A factor on each kernel, which gives the result in the caller's units.
    """

    energy: Array
    width: Array
    kernel: Array
    scale: Array

    @classmethod
    def broadcast(cls, energy: ArrayLike, width: ArrayLike, kernel: Kernels = "g") -> Targets:
        """Broadcast `energy`, `width` and `kernel` into a flat list, as `o3val.reconstruct` does."""
        numbers = as_numbers(energy, "energy"), as_numbers(width, "width")
        try:
            arrays = np.broadcast_arrays(*numbers, np.asarray(kernel, object), 1.0)
        except ValueError:
            raise InputError("energy, width and kernel must be single values or lists of one length.") from None
        self = cls(*(array.ravel() for array in arrays))
        if not self.energy.size or not np.all(np.abs(self.energy) < 1e9):
            raise InputError("give at least one energy, and only finite ones below 1e9.")
        if not np.all((self.width > 1e-9 * np.maximum(1e-3, np.abs(self.energy))) & (self.width < 1e9)):
            raise InputError("every width must be positive and finite, and at least 1e-9 of its energy.")
        for each in self.kernel:
            kernel_function(each)
        return self

    def in_lattice_units(self, unit: float, factor: float) -> Targets:
        """Convert the targets, so that a result from data in lattice units comes out in the caller's.

        `unit` is the caller's unit of energy in lattice units, and `factor` the caller's ρ dω over the lattice's.
        """
        converted = {kernel: _in_lattice_units(kernel, unit) for kernel in self._groups}
        kernels = np.array([converted[each] for each in self.kernel], object)
        dimensionless = [name for name, each in DEFINITIONS.items() if not each.unit_area]
        scale = factor * np.array([1.0 if each in dimensionless else unit for each in self.kernel])
        return Targets(unit * self.energy, unit * self.width, kernels, scale * self.scale)

    @property
    def names(self) -> list[str]:
        """The name of each target's kernel."""
        return [k if isinstance(k, str) else getattr(k, "__name__", "custom") for k in self.kernel]

    def __len__(self) -> int:
        return self.energy.size

    def __getitem__(self, index: int) -> Smearing:
        return Smearing(self.kernel[index], float(self.energy[index]), float(self.width[index]), self.scale[index])

    def part(self, index: slice | Array) -> Targets:
        """Keep some of the targets, by an `index` as for a NumPy array."""
        return Targets(self.energy[index], self.width[index], self.kernel[index], self.scale[index])

    @cached_property
    def _groups(self) -> dict[Kernel, Array]:
        """The indices of each kernel's targets."""
        return {kernel: np.flatnonzero(self.kernel == kernel) for kernel in dict.fromkeys(self.kernel)}

    @cached_property
    def ringing(self) -> Array:
        """The indices of the targets whose kernel `rings`."""
        return np.array([i for group in self._groups.values() if self[group[0]].rings for i in group], int)

    def __call__(self, omega: Array, *, kept: Sequence[float] | None = None) -> Array:
        """Return δ(ω) for a flat `omega`, as targets x omega. With `kept`, ringing tails are `averaged`."""
        if len(self) * omega.size > 2e8:
            raise InputError(f"{len(self)} targets on {omega.size} nodes are too many. Ask for fewer at once.")
        values = np.empty((len(self), omega.size))
        for kernel, group in self._groups.items():
            if isinstance(kernel, str):
                for part in np.array_split(group, 1 + group.size * omega.size // 30_000):  # to stay in the cache
                    values[part] = KERNELS[kernel](omega, self.energy[part, None], self.width[part, None])
                if any(self.scale != 1):
                    values[group] *= self.scale[group, None]
            else:
                values[group] = [self[i](omega) for i in group]
        for i in self.ringing if kept else ():
            values[i] = self[i].averaged(omega, kept=kept or ())
        if not np.isfinite(values).all():
            raise InputError("the kernel is not finite at every ω above the threshold. Check its formula.")
        return values


def expansion_weight(kernel: str, k: int) -> float:
    """Return w_k in ρ_ε(E) = Σ_k w_k a_k(E) ε^k (Table I)."""
    weights = {name: each.weight for name, each in DEFINITIONS.items() if each.weight}
    check_choice("kernel for the small-ε expansion", kernel, weights)
    return weights[kernel](k)


@cache
def one_sigma_range(kernel: str) -> float:
    """Return α of Sec. V B: a kernel of unit width has 68.27% of its area within ±α."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    function = kernel_function(kernel)
    return brentq(lambda a: quad(function, -a, a, args=(0.0, 1.0))[0] - math.erf(2**-0.5), 0.1, 5, xtol=1e-13)
