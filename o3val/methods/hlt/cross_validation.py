"""The statistical error of HLT. `design.py` defines the symbols.

If d is the deviation of a sample, or of a block of samples, the variance of ρ at a fixed g is Σ (g · d)², which is
B[g]. But g was chosen to make just that sum small. It has thus fitted the noise of the covariance, and B[g] is too
small, by half at 1.5 samples a slice. So the samples are split into folds, and each fold's d is multiplied with the g
that the other folds give at the same μ. That g is independent of d, so each term has the right mean.

For a Markov chain, those products g · d are the result's own series, and `chain_error` gives its error.
"""

import numpy as np

from o3val.autocorrelation import chain_error
from o3val.data.covariance import Covariance
from o3val.methods.hlt.nearby import NearbyModes
from o3val.methods.hlt.solution import Solution
from o3val.methods.hlt.tradeoff import Modes, Tradeoff
from o3val.types import Array

AT_ONCE = 256  # targets whose series are held in memory


def _held_out(solution: Solution, noise: Covariance) -> list[tuple[slice, Modes, Array]]:
    """Give each fold's blocks, with the modes and the h that the other folds give, as modes x targets."""
    found: list[tuple[slice, Modes, Array]] = []
    for fold, root in noise.fold_roots() if solution.mu.any() else ():  # at λ = 0, the covariance has no say in g
        modes = NearbyModes(solution.modes, root, solution.mu.min())
        found.append((fold, modes, Tradeoff(modes).solve(solution.mu).T))
    return found or [(slice(0, len(noise.blocks)), solution.modes, solution.h.T)]


def _own_errors(held_out: list[tuple[slice, Modes, Array]], chain: Array, blocks: int) -> Array:
    starts = [fold.start * len(chain) // blocks for fold, _, _ in held_out]
    parts = np.split(chain, starts[1:])
    factors = [(modes.project(part), h) for part, (_, modes, h) in zip(parts, held_out, strict=True)]
    errors = []
    for first in range(0, factors[0][1].shape[1], AT_ONCE):
        series = np.concatenate([components @ h[:, first : first + AT_ONCE] for components, h in factors])
        errors.append(chain_error(series))
    return np.concatenate(errors)


def changes_by_block(
    solution: Solution, noise: Covariance, chain: Array | None
) -> tuple[list[tuple[Array, Array]], Array]:
    """Give what each block adds to each ρ, as pairs of factors (blocks x modes, modes x targets), and the errors.

    With the deviations of a `chain`, each result is scaled to the error of its own series. The blocks then give only
    the correlations between results.
    """
    held_out = _held_out(solution, noise)
    factors = [(modes.project(noise.blocks[fold]), h) for fold, modes, h in held_out]
    errors = np.sqrt(sum(np.einsum("ij,ij->j", left.T @ left @ right, right) for left, right in factors))
    if chain is None:
        return factors, errors
    own = _own_errors(held_out, chain, len(noise.blocks))
    scale = own / np.maximum(errors, 1e-300)
    return [(left, right * scale) for left, right in factors], own
