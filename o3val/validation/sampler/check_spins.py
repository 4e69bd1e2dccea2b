"""`check_spins`: anyone's Monte Carlo of the O(3) model, against exact results (docs/check-spins.md)."""

from __future__ import annotations

from dataclasses import field

import numpy as np
from numpy.typing import ArrayLike

from o3val.check import Check, Judged
from o3val.errors import check_number, check_seed
from o3val.statistics import Estimate
from o3val.threads import single_threaded
from o3val.types import Array, Progress, record
from o3val.validation.sampler import configurations, history, laws, observables, references
from o3val.validation.sampler.chains import Chains

HEADINGS = {
    "passed": "The configurations pass.",
    "failed": "The configurations FAIL.",
    "undecided": "The verdict on the configurations is undecided.",
}
MORE = 5  # measurements of the cluster run for each independent one of the user's, which adds a tenth to an error
CLUSTER_RUN = 500, 200_000  # the fewest and the most of them


@record
class SpinVerdict(Judged):
    """The outcome of `check_spins`. It counts as true only if it is "passed", so that it can be asserted.

    Attributes
    ----------
    checks : list of Check
        Each has its `name`, its `outcome`, what was `found`, the range that was `needed`, which shows its sensitivity,
        the likely `causes` of a failure, and the `reason` why it is undecided.
    findings : list of str
        Sentences on what was read, on what it was compared with, and on what could not be tested.
    beta : Estimate
        The coupling that the sampler really has, by the Schwinger-Dyson identity.
    tau_int : float
        The autocorrelation time, in configurations. It is 1/2 for independent ones.
    independent : float
        The number of effectively independent configurations.
    series : dict
        The "link energy", the "magnetisation", the "charge" and the "weight" of each configuration, chain after chain,
        and the "cluster magnetisation" and the "cluster charge" of each one of the cluster run.
    charge_tau_int : float or None
        The autocorrelation time of the topological charge, or None if that never changes.
    """

    checks: list[Check]
    findings: list[str]
    beta: Estimate
    tau_int: float
    independent: float
    series: dict[str, Array] = field(default_factory=dict)
    charge_tau_int: float | None = None

    def __repr__(self) -> str:
        lines = [HEADINGS[self.outcome]]
        for check in self.checks:
            if not check.passed:
                lines.append(f"{check.outcome.upper()}: {check.name}. Found {check.found}; needed {check.needed}.")
                lines.append(f"  Likely causes: {check.causes}." if check.outcome == "failed" else f"  {check.reason}")
        return "\n  ".join([*lines, *self.findings])


def _what_was_read(chains: Chains, T: int, L: int, *, in_order: bool) -> str:
    in_chains = f" in {chains.number} chains" if chains.number > 1 else ""
    independent = f", of which {chains.independent():.0f} are independent" if in_order else ""
    return f"There are {chains.count} configurations{in_chains} on T x L = {T} x {L}{independent}."


def _checks_with_errors(
    chains: Chains, reference: Chains, beta: float, T: int, L: int
) -> tuple[list[Check], list[str]]:
    """Make the checks that need errors, and say what could not be tested."""
    directions, on_isotropy = laws.isotropy(chains)
    charges, on_charges = references.topology(chains, reference)
    checks = [
        laws.schwinger_dyson(chains, beta),
        *directions,
        laws.translation_invariance(chains, T, L),
        *references.against_clusters(chains, reference, T, L),
        *charges,
        *references.against_the_transfer_matrix(chains, beta, T, L),
    ]
    compared = f"They were compared with {reference.count} configurations of a cluster run at β = {beta:g}."
    return checks, [compared, *on_isotropy, on_charges]


@single_threaded()
def check_spins(
    spins: ArrayLike,
    beta: float,
    *,
    chain_axis: int | None = None,
    log_weights: ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> SpinVerdict:
    """Test configurations of the O(3) model, from any sampler, against exact laws and a cluster run.

    Parameters
    ----------
    spins : array_like, shape (configurations, T, L, 3)
        Unit vectors on a periodic lattice, in the order of the Markov chain, in single or double precision.
        A memory map or an HDF5 dataset is read in pieces. Parallel chains have one more axis in front.
    beta : float
        The coupling that they should have, in the action S = -β Σ σ(x) · σ(x + μ).
    chain_axis : int, optional
        For parallel chains: 0 if `spins` is chains x steps x T x L x 3, and 1 if it is steps x chains x T x L x 3.
    log_weights : array_like, optional
        The logarithm of each configuration's weight, up to a constant, in the shape of the axes before T x L x 3.
        For a flow it is -S - ln q. A weight of zero has -inf.
    seed : int
        It starts the cluster run.
    progress : callable, optional
        It is called with the work done and the work in all.

    Returns
    -------
    SpinVerdict
        Its `outcome` is "passed", "failed" or "undecided", and only the first is true. A correct sampler is "failed" in
        less than one run in a hundred.

    Examples
    --------
    Spins that are uniform on the sphere have β = 0.

    >>> import numpy as np, o3val
    >>> spins = np.random.default_rng(1).normal(size=(500, 8, 8, 3))
    >>> spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    >>> o3val.check_spins(spins, beta=0).outcome, o3val.check_spins(spins, beta=0.1).outcome
    ('passed', 'failed')
    """
    check_number("beta", beta, 0, 1e4)
    check_seed(seed)
    beta = float(beta)
    stored = configurations.as_configurations(spins, chain_axis)
    shape = tuple(stored.shape)
    T, L, _ = shape[-3:]
    weights = configurations.as_weights(log_weights, shape)
    places = configurations.by_chain(shape, chain_axis)
    report = progress or (lambda done, total: None)

    order = places.ravel()
    measured = observables.measure(stored, beta, lambda done: report(done, 2 * order.size), order)
    chains = Chains(measured, weights[order], number=len(places))
    configurations.refuse_a_periodic_first_axis(stored)
    in_order = history.in_order(chains)
    conditions = [history.enough_configurations(chains), history.even_weights(chains), in_order]
    checks = [laws.unit_length(chains), *conditions, laws.no_impossible_spin(chains, T, L)]
    if in_order.passed:
        checks += history.in_equilibrium(chains)
    findings = [_what_was_read(chains, T, L, in_order=in_order.passed)]
    series = {"link energy": chains.energy, "magnetisation": chains.magnetisation, "charge": chains.charge}
    solved = laws.true_beta(chains)
    true_beta = Estimate(float(solved.value[0]), float(solved.error[0]))

    if all(check.passed for check in conditions):
        size = int(np.clip(MORE * chains.independent(), *CLUSTER_RUN))
        reference = Chains(observables.cluster_run(T, L, beta, size, seed, lambda done: report(size + done, 2 * size)))
        more_checks, more_findings = _checks_with_errors(chains, reference, beta, T, L)
        checks += more_checks
        findings += [*more_findings, f"By the Schwinger-Dyson identity, they have β = {true_beta}."]
        series |= {"cluster magnetisation": reference.magnetisation, "cluster charge": reference.charge}
    else:
        findings.append("Their errors cannot be trusted, so the other checks were not made.")
    return SpinVerdict(
        checks,
        findings,
        beta=true_beta,
        tau_int=chains.tau,
        independent=float(chains.independent()),
        series=series | {"weight": chains.weights},
        charge_tau_int=references.charge_time(chains) if np.ptp(chains.charge) else None,
    )
