"""The minimum of W, Eq. (14), for one covariance, on whichever solver is accurate."""

from dataclasses import dataclass

import numpy as np

from o3val.errors import InputError, check_choice, check_number
from o3val.methods.hlt.design import Design
from o3val.methods.hlt.double import DoubleModes
from o3val.methods.hlt.stability import Solution
from o3val.types import Array
from o3val.wording import option


@dataclass(frozen=True)
class Options:
    """The options of HLT, which `o3val.reconstruct` explains."""

    lam: float | str = "star"
    errors: str = "honest"
    constraint: str = "none"
    alpha: float = 0.0
    norm: float | None = None
    solver: str = "auto"

    def __post_init__(self) -> None:
        if isinstance(self.lam, str):
            check_choice("rule for lambda", self.lam, ("star", "calibrated"))
        else:
            check_number("lambda, which lies below 1,", self.lam, 0, 1 - 1e-16)
        check_number("alpha", self.alpha, -1e9, 1e9)
        check_number("the norm", 1 if self.norm is None else self.norm, 1e-145, 1e145)
        check_choice("errors", self.errors, ("honest", "plain"))
        check_choice("constraint", self.constraint, ("none", "area", "peak"))
        check_choice("solver", self.solver, ("auto", "double", "arb"))


def solve(design: Design, root: Array, mean: Array, options: Options) -> Solution:
    """Minimise W for the covariance SᵀS, `root` = S. The fast solver hands over if it must."""
    if options.solver != "arb":
        with np.errstate(all="ignore"):
            modes = DoubleModes(design, root)
            fast = Solution(modes, mean, options.lam)
            # More digits cannot help a kernel that is out of reach, unless the data have them or λ = 0 ignores noise.
            hopeless = fast.out_of_reach & (fast.mu > 0) & (mean.dtype != object)
            if all(modes.accurate(mean, fast.h, fast.mu) | hopeless):
                return fast
        if options.solver == "double":
            raise InputError(
                f"double precision cannot solve this accurately. Use {option('solver', 'auto')}, or a larger lambda."
            )
    from o3val.methods.hlt.extended import ExtendedModes  # loads Arb

    return Solution(ExtendedModes(design, root), mean, options.lam)
