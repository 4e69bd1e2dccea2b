"""The checks on the course of a run: whether its errors can be trusted, and whether it is in equilibrium."""

from dataclasses import replace

import numpy as np

from o3val.autocorrelation import autocorrelation_time, later_correlation, start_against_end
from o3val.check import Check, Limit
from o3val.errors import option
from o3val.types import Array
from o3val.validation.sampler.chains import Chains, Means, comparison, unless_plain

FEWEST = 50  # independent configurations, and carriers of the weights
LONG = 50  # in τ_int: a chain of this length measures its own autocorrelation time
MOST_NAMED = 8


def enough_configurations(chains: Chains) -> Check:
    count = chains.independent()
    name = "there are enough independent configurations"
    found = f"{count:.0f} of {chains.count}, at τ_int = {chains.tau:.1f}"
    check = Limit(name, count, least=FEWEST, found=found, needed=f"{FEWEST} or more")
    if not chains.invariants:
        return check.as_undecided(
            "The chain is stuck: its link energy and its magnetisation never change. See to it that updates are "
            "accepted, and that each configuration is saved as a copy."
        )
    if check.passed:
        return check
    factor = np.ceil(2 * FEWEST / count)
    return check.as_undecided(f"That is too few for errors that can be trusted. Run at least {factor:g} times as long.")


def even_weights(chains: Chains) -> Check:
    """Require that no few configurations carry the errors. Rarer and heavier ones would then be missing."""
    name = "the weights and repeats are even enough"
    found = f"{chains.carriers:.0f} configurations carry the errors"
    check = Limit(name, chains.carriers, least=FEWEST, found=found, needed=f"{FEWEST} or more")
    if check.passed:
        return check
    return check.as_undecided(
        "A few large weights, or long runs of rejections, make the errors too small. "
        "Proposals that are closer to the model would decide it, or far more of them."
    )


def how_to_separate(lag: int | None) -> str:
    reshaped = f"spins.reshape(-1, {lag}, *spins.shape[1:])"
    return f"If {lag} chains were stored step by step, give {reshaped} with {option('chain-axis', 1)}."


def in_order(chains: Chains) -> Check:
    """Require that configurations are correlated with their neighbours, if with any."""
    name = "the configurations are in the order of their chain"
    series = [chains.energy, chains.magnetisation, chains.charge, chains.observables["current"][:, 0]]
    lag = later_correlation(np.column_stack(series)) if chains.invariants else None
    found = f"a correlation at the lag {lag}" if lag else "no later correlation"
    check = Limit(name, lag or 0, most=0, found=found, needed="none")
    if check.passed:
        return check
    if chains.number > 1:
        return check.as_undecided(
            f"The errors would be too small. Perhaps {option('chain-axis')} names the wrong axis."
        )
    return check.as_undecided(f"The errors would be too small. {how_to_separate(lag)}")


def _skew_allowance(series: Array, independent: Array | float) -> Array:
    """Give the factor on an error that allows for the long tail of a mean of so few `independent` values.

    To first order, a skewness γ moves the quantile z by γ z²/6 (Cornish and Fisher), and the tolerances have z ≈ 4.5.
    """
    skewness = np.mean((series - series.mean()) ** 3) / max(series.std(), 1e-12) ** 3
    return 1 + 4.5 / 6 * abs(skewness) / np.sqrt(np.maximum(1, independent))


def _with_weight(chains: Chains, series: Array) -> Array:
    """Arrange a series as chains x steps. A configuration of weight zero is given the mean, so that it has no say."""
    counts = chains.weights > 0
    return chains.apart(np.where(counts, series, series[counts].mean()))


def no_drift(chains: Chains) -> Check:
    """Compare the first 1, 2, 4, … steps of all chains with their second half, which also gives the scatter to expect.

    It fails only if that half is long enough for its errors to hold. With weights it never does, since proposals may
    change as long as their weights follow.
    """
    values, expected, errors, labels = [], [], [], []
    independent = float(chains.count)
    for name, series in chains.invariants.items():
        by_step = _with_weight(chains, series)
        late = by_step[:, chains.steps // 2 :].ravel()
        tau = autocorrelation_time(late)
        independent = min(independent, late.size / (2 * tau))
        spread = late.std(ddof=1) / np.sqrt(chains.number)
        counts, starts, error = start_against_end(by_step.mean(axis=0), spread, tau)
        values += list(starts)
        expected += [late.mean()] * counts.size
        errors += list(error * _skew_allowance(late, chains.number * np.maximum(1, counts / (2 * tau))))
        labels += [f"{name} of the first {count}" for count in counts]
    found = Means(np.array(values), np.maximum(errors, 1e-12), max(2, independent / 4))
    causes = "too little thermalisation, or a parameter that changed during the run"
    check = comparison("the chain does not drift", found, np.array(expected), labels, causes)
    trusted = independent >= FEWEST / 2 and chains.carriers >= FEWEST and not np.ptp(chains.weights)
    if check.passed or trusted:
        return check
    return check.as_undecided("The start differs from the end. Leave out more of it, and run for longer.")


def _scatter_of_a_chain(by_step: Array) -> tuple[float, float]:
    """Give the error of one chain's mean, and the number of independent values behind that error.

    Long chains show it by themselves, so that no difference between them can hide. Short ones show it only through
    those differences, and the chain that lies furthest out is left out of that.
    """
    steps = by_step.shape[1]
    means = by_step.mean(axis=1)
    sample = (by_step - means[:, None]).ravel()
    if steps < LONG * autocorrelation_time(sample):
        sample = np.delete(by_step, np.argmax(np.abs(means - np.median(means))), axis=0).ravel()
    tau = autocorrelation_time(sample)
    return sample.std() * np.sqrt(min(1, 2 * tau / steps)), sample.size / (2 * tau)


def chains_agree(chains: Chains) -> Check:
    """Compare each chain's mean with the median of all, and name the chains that differ."""
    values, expected, errors, labels = [], [], [], []
    independent = float(chains.count)
    for name, series in chains.invariants.items():
        by_step = _with_weight(chains, series)
        error, behind = _scatter_of_a_chain(by_step)
        independent = min(independent, behind)
        error *= _skew_allowance(series, behind / chains.number) * np.sqrt(1 + 1 / chains.number)
        values += list(by_step.mean(axis=1))
        expected += [np.median(by_step.mean(axis=1))] * chains.number
        errors += [error] * chains.number
        labels += [f"{name} of chain {number}" for number in range(chains.number)]
    found = Means(np.array(values), np.maximum(errors, 1e-12), max(2, independent / 4))
    causes = "chains with other parameters, or that are not thermalised or are stuck"
    check = comparison("the chains agree with each other", found, np.array(expected), labels, causes)
    differing = np.unique(np.flatnonzero(np.abs(check.pulls) > check.tolerance) % chains.number)
    if differing.size:
        check = replace(check, found=f"{check.found}; {name_chains(differing)} from the rest")
    if not check.passed and np.ptp(chains.weights):
        return check.as_undecided("Their proposals differ, which their weights may make up for. Test each by itself.")
    return unless_plain(check)


def name_chains(numbers: Array, verbs: tuple[str, str] = ("differs", "differ")) -> str:
    listed = ", ".join(map(str, numbers[:MOST_NAMED])) + (", …" if numbers.size > MOST_NAMED else "")
    return f"chain {listed} {verbs[0]}" if numbers.size == 1 else f"the chains {listed} {verbs[1]}"


def in_equilibrium(chains: Chains) -> list[Check]:
    """Make those of the last two checks for which there are several steps, and several chains."""
    possible = {no_drift: chains.steps > 1, chains_agree: chains.number > 1}
    return [check(chains) for check in possible if possible[check] and chains.invariants]
