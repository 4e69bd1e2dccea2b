"""One solve for one covariance, on whichever solver is accurate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from o3val.errors import InputError
from o3val.methods.hlt.design import Design, Modes
from o3val.methods.hlt.double import DoubleModes
from o3val.methods.hlt.stability import Stability
from o3val.methods.hlt.tradeoff import CONSTRAINTS, Tradeoff
from o3val.types import Array

RULES = ("star", "calibrated")
SOLVERS = ("auto", "double", "arb")


@dataclass(frozen=True)
class Choices:
    lam: Any
    norm: float
    constraint: str
    solver: str

    def __post_init__(self) -> None:
        if self.lam not in RULES and (isinstance(self.lam, str) or not 0 <= self.lam < 1):
            raise InputError(f"lambda must be from 0 to below 1, or {' or '.join(RULES)}, not {self.lam}.")
        if not 1e-145 < self.norm < 1e145:
            raise InputError(f"the norm must be positive and of the size of ρ, not {self.norm}.")
        for name, value, allowed in ("constraint", self.constraint, CONSTRAINTS), ("solver", self.solver, SOLVERS):
            if value not in allowed:
                raise InputError(f"unknown {name} {value!r}. Choose from {', '.join(allowed)}.")


@dataclass(frozen=True, eq=False)
class Solution:
    design: Design
    choices: Choices
    modes: Modes
    tradeoff: Tradeoff
    stability: Stability
    mu: Array
    h: Array

    @property
    def rho(self) -> Array:
        return self.h @ self.stability.components

    def lam_of(self, mu: Array) -> Array:
        return mu / (mu + self.design.reduced.norm / self.choices.norm**2)

    def apply_with(self, root: Array, data: Array) -> tuple[Array, Array]:
        """Two factors of g · data, which is rows x targets, for the g that another covariance gives at the same μ."""
        modes = self.modes.for_covariance(root, self.mu.min())
        return modes.project(data), Tradeoff(self.design, modes, self.choices.constraint).solve(self.mu).T


def _factorise(name: str, design: Design, root: Array, norm: float) -> Modes:
    if name == "double":
        return DoubleModes(design, root, norm)
    from o3val.methods.hlt.extended import ExtendedModes

    return ExtendedModes(design, root)


def solve(design: Design, root: Array, mean: Array, choices: Choices) -> Solution:
    """Minimise W for the covariance SᵀS, `root` = S. The fast solver hands over if it must."""

    def attempt(name: str) -> Solution:
        modes = _factorise(name, design, root, choices.norm)
        tradeoff = Tradeoff(design, modes, choices.constraint)
        stability = Stability.of(tradeoff, mean)
        if choices.lam == "star":
            mu = tradeoff.balance(choices.norm)
        elif choices.lam == "calibrated":
            mu = np.full(design.targets.energy.size, stability.calibrated_mu())
        else:
            mu = design.reduced.norm / choices.norm**2 * choices.lam / (1 - choices.lam)
        return Solution(design, choices, modes, tradeoff, stability, mu, tradeoff.solve(mu))

    if choices.solver != "arb":
        with np.errstate(all="ignore"):
            fast = attempt("double")
            if isinstance(fast.modes, DoubleModes) and fast.modes.accurate(mean, fast.h, fast.mu):
                return fast
        if choices.solver == "double":
            raise InputError("double precision cannot solve this accurately. Use --solver auto, or a larger lambda.")
    return attempt("arb")
