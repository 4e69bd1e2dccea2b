"""`check_spins`: anyone's Monte Carlo of the O(3) model, against exact results (docs/check-spins.md)."""

from dataclasses import field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.check import Check
from o3val.errors import InputError, check_number, check_seed
from o3val.lattice import observables
from o3val.statistics import Estimate
from o3val.threads import single_threaded
from o3val.types import Array, Progress, as_numbers, record
from o3val.validation.sampler import checks
from o3val.validation.sampler.checks import Chain

MORE = 5  # measurements of the cluster run for each independent one of the user's, which adds a tenth to an error
CLUSTER_RUN = 500, 200_000  # the fewest and the most of them
SHORTEST = 4  # configurations, below which not even their number can be judged


@record
class SpinVerdict:
    """The outcome of `check_spins`. It counts as true if every check passed, so that it can be asserted.

    Attributes
    ----------
    checks : list of Check
        Each has its `name`, whether it `passed`, what was `found`, the range that was `needed`, which is its
        resolution, and the likely `causes` of a failure.
    findings : list of str
        Sentences on what was read, and on what it was compared with.
    beta : Estimate
        The coupling that the sampler really has, by the Schwinger-Dyson identity.
    tau_int : float
        The autocorrelation time, in configurations. It is 1/2 for independent ones.
    independent : float
        The number of effectively independent configurations.
    series : dict
        The "link energy", the "magnetisation" and the "weight" of each configuration, and the "cluster
        magnetisation" of each one of the cluster run.
    """

    checks: list[Check]
    findings: list[str]
    beta: Estimate
    tau_int: float
    independent: float
    series: dict[str, Array] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [f"The configurations {'pass' if self.passed else 'FAIL'}."]
        for check in self.checks:
            if not check.passed:
                lines.append(f"FAILED: {check.name}. Found {check.found}; needed {check.needed}.")
                lines.append(f"  Likely causes: {check.causes}.")
        return "\n  ".join([*lines, *self.findings])


def _as_configurations(spins: Any) -> Any:
    """Check the shape and the type, without reading anything that is stored."""
    if not (hasattr(spins, "shape") and isinstance(getattr(spins, "dtype", None), np.dtype)):
        try:
            spins = np.asarray(spins)
        except ValueError:
            raise InputError("the configurations must all have one shape, T x L x 3.") from None
    shape = tuple(spins.shape)
    if spins.dtype.kind not in "fiu":
        raise InputError(f"the spins must be an array of real numbers, not of {spins.dtype}.")
    if len(shape) != 4 or shape[3] != 3 or min(shape[1:3]) < 2:
        advice = "Move the axis of the components to the end." if 3 in shape[:-1] else "Reshape the array."
        raise InputError(f"expected configurations x T x L x 3, with T and L from 2, not the shape {shape}. {advice}")
    if shape[0] < SHORTEST:
        raise InputError(f"{shape[0]} configurations are too few for any check. Give hundreds, along the first axis.")
    return spins


def _refuse_a_periodic_first_axis(spins: Any) -> None:
    """Refuse axes in another order.

    Along a side of the lattice, the last spins are neighbours of the first. Along a chain, they are not.
    """
    count, T, L, _ = spins.shape
    if count >= max(T, L):
        return
    first, second, last = (np.asarray(spins[i : i + 1], float) for i in (0, 1, count - 1))
    onwards, round_the_end = (np.sum(first * other) / (T * L) for other in (second, last))
    within = min(np.sum(first * np.roll(first, 1, axis)) / (T * L) for axis in (1, 2))
    if round_the_end > 0.8 * onwards > 5 / np.sqrt(T * L) and within < 0.8 * onwards:
        raise InputError(
            f"the first axis of the shape {tuple(spins.shape)} is periodic, like a side of the lattice. "
            "Put the configurations first, as configurations x T x L x 3. If they are first, they are far too few."
        )


def _weights(log_weights: ArrayLike | None, count: int) -> Array | None:
    if log_weights is None:
        return None
    logs = as_numbers(log_weights, "logarithms of the weights")
    if logs.shape != (count,):
        raise InputError(f"{count} configurations need {count} logarithms of weights, not the shape {logs.shape}.")
    return np.exp(logs - logs.max())


@single_threaded()
def check_spins(
    spins: ArrayLike,
    beta: float,
    *,
    log_weights: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SpinVerdict:
    """Test configurations of the O(3) model, from any sampler, against exact laws and a cluster run.

    Parameters
    ----------
    spins : array_like, shape (configurations, T, L, 3)
        Unit vectors on a periodic lattice, in the order of the Markov chain, in single or double precision.
        A memory map or an HDF5 dataset is read in pieces.
    beta : float
        The coupling that they should have, in the action S = -β Σ σ(x) · σ(x + μ).
    log_weights : array_like, shape (configurations,), optional
        The logarithm of each one's weight, up to a constant. For a flow it is -S - ln q.
    seed : int
        It starts the cluster run.
    progress : callable, optional
        It is called with the work done and the work in all.

    Returns
    -------
    SpinVerdict
        It is true if every check passed. A correct sampler fails in less than one run in a hundred.

    Raises
    ------
    InputError
        If the shape is wrong, the axes are in another order, or a spin is NaN or far from unit length.

    Examples
    --------
    Spins that are uniform on the sphere have β = 0.

    >>> import numpy as np, o3val
    >>> spins = np.random.default_rng(1).normal(size=(500, 8, 8, 3))
    >>> spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    >>> bool(o3val.check_spins(spins, beta=0)), bool(o3val.check_spins(spins, beta=0.1))
    (True, False)
    """
    check_number("beta", beta, 0, 1e4)
    check_seed(seed)
    beta = float(beta)
    stored = _as_configurations(spins)
    count, T, L, _ = stored.shape
    weights = _weights(log_weights, count)
    report = progress or (lambda done, total: None)

    chain = Chain(observables.measure(stored, beta, lambda done: report(done, 2 * count)), weights)
    _refuse_a_periodic_first_axis(stored)
    independent = chain.independent(chain.tau)
    enough = checks.enough_configurations(chain)
    found = [checks.unit_length(chain), *enough, checks.no_drift(chain)]
    findings = [f"There are {count} configurations on T x L = {T} x {L}, of which {independent:.0f} are independent."]
    series = {"link energy": chain.energy, "magnetisation": chain.magnetisation, "weight": chain.weights}
    true_beta = checks.true_beta(chain)

    if enough[0].passed:
        size = int(np.clip(MORE * independent, *CLUSTER_RUN))
        run = observables.cluster_run(T, L, beta, size, seed, lambda done: report(size + done, 2 * size))
        reference = Chain(run)
        found.append(checks.schwinger_dyson(chain, beta))
        if enough[1].passed:
            found.append(checks.isotropy(chain))
        found.append(checks.translation_invariance(chain, T, L))
        found += checks.against_clusters(chain, reference, T, L)
        found += checks.against_the_transfer_matrix(chain, beta, T, L)
        series["cluster magnetisation"] = reference.magnetisation
        findings.append(f"They were compared with {size} configurations of a cluster run at β = {beta:g}.")
    else:
        findings.append("That is too few for errors that can be trusted, so the other checks were not made.")
    measured = Estimate(float(true_beta.value[0]), float(true_beta.error[0]))
    findings.append(f"By the Schwinger-Dyson identity, they have β = {measured}.")
    return SpinVerdict(found, findings, measured, chain.tau, float(independent), series)
