"""Smearing kernels δ_ε(E, ω), and the coefficients of their small-ε expansion (Table I)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError
from o3val.types import Array

Kernel: TypeAlias = str | Callable[[Any, Any, Any], Any]
"""A name, or a function of (omega, energy, width)."""


# The paper's four kernels also take mpmath numbers, with `lib=mpmath`.
def gaussian(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return lib.exp(-(((omega - energy) / width) ** 2) / 2) / (lib.sqrt(2 * lib.pi) * width)


def cauchy0(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return width / ((omega - energy) ** 2 + width**2) / lib.pi


def cauchy1(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return 2 * width**3 / ((omega - energy) ** 2 + width**2) ** 2 / lib.pi


def cauchy2(omega: Any, energy: Any, width: Any, lib: Any = np) -> Any:
    return 8 * width**5 / ((omega - energy) ** 2 + width**2) ** 3 / (3 * lib.pi)


def half_line_gaussian(omega: Array, energy: Array, width: Array) -> Array:
    """The Gaussian with unit area on [0, ∞)."""
    return 2 * gaussian(omega, energy, width) / np.vectorize(math.erfc)(-energy / (math.sqrt(2) * width))


def sinc(omega: Array, energy: Array, width: Array) -> Array:
    """sin(π x/ε) / (π x), with x = E - ω."""
    return np.sinc((omega - energy) / width) / width


def step(omega: Array, energy: Array, width: Array) -> Array:
    """1 / (1 + exp((ω - E)/ε)), which is 1 below E and 0 above."""
    return np.exp(-np.logaddexp(0, (omega - energy) / width))


PAPER_KERNELS: dict[str, Callable[..., Any]] = {"g": gaussian, "c0": cauchy0, "c1": cauchy1, "c2": cauchy2}
KERNELS: dict[str, Callable[..., Any]] = PAPER_KERNELS | {"g-half": half_line_gaussian, "sinc": sinc, "step": step}


def kernel_function(kernel: Kernel) -> Callable[..., Any]:
    """The kernel as a function of (omega, energy, width)."""
    if callable(kernel):
        return kernel
    if kernel not in KERNELS:
        raise InputError(f"unknown kernel {kernel!r}. Choose from {', '.join(KERNELS)}.")
    return KERNELS[kernel]


@dataclass(frozen=True, eq=False)
class Targets:
    """A flat list of (energy, width, kernel)."""

    energy: Array
    width: Array
    kernel: Array

    @classmethod
    def broadcast(cls, energy: ArrayLike, width: ArrayLike, kernel: Kernel | Sequence[Kernel] | Array) -> "Targets":
        try:
            arrays = np.broadcast_arrays(
                np.asarray(energy, float), np.asarray(width, float), np.asarray(kernel, object)
            )
        except ValueError:
            raise InputError("energy, width and kernel must be single values or lists of one length.") from None
        self = cls(*(array.ravel() for array in arrays))
        if not self.energy.size or not np.all(np.abs(self.energy) < 1e9):
            raise InputError("give at least one energy, and only finite ones below 1e9.")
        if not np.all((self.width > 1e-9 * np.maximum(1e-3, np.abs(self.energy))) & (self.width < 1e9)):
            raise InputError("every width must be positive and finite, and at least 1e-9 of its energy.")
        for each in set(self.kernel):
            kernel_function(each)
        return self

    @property
    def names(self) -> list[str]:
        return [k if isinstance(k, str) else getattr(k, "__name__", "custom") for k in self.kernel]

    def __call__(self, omega: Array) -> Array:
        """δ(ω) for a flat `omega`, as targets x omega."""
        if self.energy.size * omega.size > 2e8:
            raise InputError(f"{self.energy.size} targets on {omega.size} nodes are too many. Ask for fewer at once.")
        values = np.empty((self.energy.size, omega.size))
        for kernel in set(self.kernel):
            chosen = np.flatnonzero([each == kernel for each in self.kernel])
            if isinstance(kernel, str):
                values[chosen] = KERNELS[kernel](omega, self.energy[chosen, None], self.width[chosen, None])
                continue
            for i in chosen:
                arguments = omega, float(self.energy[i]), float(self.width[i])
                with np.errstate(over="ignore"):
                    try:
                        values[i] = kernel(*arguments)
                    except (TypeError, ValueError):  # written for one number at a time
                        values[i] = np.vectorize(kernel, otypes=[float])(*arguments)
        if not np.isfinite(values).all():
            raise InputError("the kernel is not finite at every ω above the threshold. Check its formula.")
        return values


def expansion_weight(kernel: str, k: int) -> Fraction:
    """w_k in ρ_ε(E) = Σ_k w_k a_k(E) ε^k (Table I)."""
    if kernel not in PAPER_KERNELS:
        raise InputError(f"the small-ε expansion is known for {', '.join(PAPER_KERNELS)}, not {kernel!r}.")
    if kernel == "g":
        return Fraction(0) if k % 2 else Fraction(math.factorial(k), (-2) ** (k // 2) * math.factorial(k // 2))
    return {"c0": Fraction(1), "c1": Fraction(1 - k), "c2": Fraction((k - 3) * (k - 1), 3)}[kernel]


@cache
def one_sigma_range(kernel: str) -> float:
    """α of Sec. V B: a kernel of unit width has 68.27% of its area within ±α."""
    from scipy.integrate import quad
    from scipy.optimize import brentq

    function = kernel_function(kernel)
    return brentq(lambda a: quad(function, -a, a, args=(0.0, 1.0))[0] - math.erf(2**-0.5), 0.1, 5, xtol=1e-13)
