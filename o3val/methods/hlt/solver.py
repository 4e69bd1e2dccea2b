"""One solve for one covariance, on whichever solver is accurate."""

from dataclasses import dataclass

import numpy as np

from o3val.errors import InputError, check_choice, check_number
from o3val.methods.hlt.design import Design, Modes
from o3val.methods.hlt.double import DoubleModes
from o3val.methods.hlt.stability import Stability
from o3val.methods.hlt.tradeoff import CONSTRAINTS, Tradeoff
from o3val.types import Array, record

RULES = ("star", "calibrated")
SOLVERS = ("auto", "double", "arb")


@dataclass(frozen=True)
class Options:
    """`reconstruct` explains them."""

    lam: float | str = "star"
    errors: str = "honest"
    constraint: str = "none"
    alpha: float = 0.0
    norm: float | None = None
    solver: str = "auto"

    def __post_init__(self) -> None:
        if isinstance(self.lam, str):
            check_choice("rule for lambda", self.lam, RULES)
        else:
            check_number("lambda, which lies below 1,", self.lam, 0, np.nextafter(1, 0))
        check_number("alpha", self.alpha, -1e9, 1e9)
        check_number("the norm", 1 if self.norm is None else self.norm, 1e-145, 1e145)
        check_choice("errors", self.errors, ("honest", "plain"))
        check_choice("constraint", self.constraint, CONSTRAINTS)
        check_choice("solver", self.solver, SOLVERS)


@record
class Solution:
    design: Design
    options: Options
    modes: Modes
    tradeoff: Tradeoff
    stability: Stability
    mu: Array
    h: Array

    @property
    def rho(self) -> Array:
        return self.h @ self.stability.components

    def lam_of(self, mu: Array) -> Array:
        return mu / (mu + self.design.balance)

    def apply_with(self, root: Array, data: Array) -> tuple[Array, Array]:
        """Two factors of g · data, which is rows x targets, for the g that another covariance gives at the same μ."""
        modes = self.modes.for_covariance(root, self.mu.min())
        return modes.project(data), Tradeoff(self.design, modes, self.options.constraint).solve(self.mu).T


def solve(design: Design, root: Array, mean: Array, options: Options) -> Solution:
    """Minimise W for the covariance SᵀS, `root` = S. The fast solver hands over if it must."""

    def attempt(modes: Modes) -> Solution:
        tradeoff = Tradeoff(design, modes, options.constraint)
        stability = Stability.of(tradeoff, mean)
        if options.lam == "star":
            mu = tradeoff.balance()
        elif isinstance(options.lam, str):
            mu = np.full(design.targets.energy.size, stability.calibrated_mu())
        else:
            mu = design.balance * options.lam / (1 - options.lam)
        return Solution(design, options, modes, tradeoff, stability, mu, tradeoff.solve(mu))

    if options.solver != "arb":
        with np.errstate(all="ignore"):
            fast = attempt(modes := DoubleModes(design, root))
            if modes.accurate(mean, fast.h, fast.mu):
                return fast
        if options.solver == "double":
            raise InputError("double precision cannot solve this accurately. Use --solver auto, or a larger lambda.")
    from o3val.methods.hlt.extended import ExtendedModes  # loads Arb

    return attempt(ExtendedModes(design, root))
