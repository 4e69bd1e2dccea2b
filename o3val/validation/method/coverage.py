"""Whether a method's errors have the right coverage at one width: a sequential test of the fraction within 2σ.

The results of one data set are correlated in an unknown way, so the unit is a data set, and its fraction x within 2σ
is any number from 0 to 1. Two products grow with each data set:

    for coverage:  Π [x · GOOD/BAD + (1 - x) · (1 - GOOD)/(1 - BAD)],
    against it:    Π [x · BAD/GOOD + (1 - x) · (1 - BAD)/(1 - GOOD)].

For x of 0 or 1 they are Wald's likelihood ratios. Each factor is linear in x. So the first has a mean of at most
one whenever the true fraction is at most BAD, however x is distributed, and by Ville's inequality the product then ever
reaches some odds with a chance of at most their inverse. The same holds for the second if the true fraction is at least
GOOD. A method fails if any of its five widths does, so the odds against it must be the higher.
"""

from dataclasses import dataclass, field

import numpy as np

from o3val.runner.problem import Answer, Decline
from o3val.scoring.metrics import HONEST, over_draws
from o3val.statistics import Estimate, bootstrap_picks
from o3val.types import Array

GOOD, BAD = HONEST, 0.75  # a true fraction of GOOD or more must pass, and one of BAD or less must fail
MOST_SETS = 195  # after which the fraction is known well enough to be compared with a mark between the two
WITHIN_TWO = 0.9545  # the fraction of a normal distribution
LARGEST_ERROR = 0.25  # of the truth; two such errors span half of it, and would cover almost any sensible guess
LEAST_COUNTED = 0.2  # of the results; with fewer, the width is not reached
PATIENCE = 20  # the data sets after which a method that says too little is asked no further
ODDS_FOR = 250.0
ODDS_AGAINST = 1000.0
MARGIN = 2.5  # in σ: by which the fraction must exceed `BAD`, if the data sets run out before a decision
LEAST_RESPONSE = 0.5  # the fraction of a change of the density that its results must follow


def counted(errors: Array, truth: Array) -> Array:
    """Mark the results whose errors are small enough to say something. The others count as declined."""
    return errors <= LARGEST_ERROR * truth


@dataclass
class Coverage:
    """What the redrawn data sets have shown so far."""

    pulls: list[Array] = field(default_factory=list)
    """of the results that count, for each data set that has any"""
    declined: int = 0
    """the data sets that have none"""
    results: int = 0
    """the results that were asked for"""
    exhausted: bool = False
    """whether there are no more data sets, as at the end of an export"""
    answered: list[tuple[Answer, Array]] = field(default_factory=list)
    """each answer with its truth"""

    def add(self, reply: Answer | Decline, truth: Array) -> None:
        """Take in the reply on one more data set."""
        self.results += truth.size
        pulls = np.empty(0)
        if isinstance(reply, Answer):
            all_pulls = (reply.values - truth) / np.maximum(reply.errors, 1e-100)
            pulls = all_pulls[counted(reply.errors, truth)]
            self.answered.append((reply, truth))
        if pulls.size:
            self.pulls.append(pulls)
        else:
            self.declined += 1

    @property
    def sets(self) -> int:
        return len(self.pulls) + self.declined

    @property
    def _shares(self) -> Array:
        return np.array([np.mean(np.abs(each) < 2) for each in self.pulls])

    @property
    def counted_share(self) -> float:
        """The fraction of all results that count."""
        return sum(each.size for each in self.pulls) / max(1, self.results)

    @property
    def evasive(self) -> bool:
        """Whether it says nothing on most data sets, or on nearly all energies, so that the rest proves little."""
        return self.declined > len(self.pulls) or self.counted_share < LEAST_COUNTED

    @property
    def response(self) -> float:
        """The fraction of the changes from one data set to the next that its results follow.

        The fit gives each energy an offset and each data set a height. So a memorised curve has no response, even with
        a height that is read from the data.
        """
        values = np.array([answer.values for answer, _ in self.answered])
        errors = np.array([answer.errors for answer, _ in self.answered])
        truth = np.array([true for _, true in self.answered])
        sets, energies = truth.shape
        usual = truth.mean(axis=0)
        offsets = np.tile(np.eye(energies), (sets, 1))
        heights = np.repeat(np.eye(sets), energies, axis=0)
        design = np.column_stack([(truth / usual).ravel(), offsets, heights])
        weights = 1 / np.maximum(errors / usual, LARGEST_ERROR / 2).ravel()  # no few results may decide it
        coefficients, *_ = np.linalg.lstsq(weights[:, None] * design, weights * (values / usual).ravel())
        return float(coefficients[0])

    @property
    def decision(self) -> bool | None:
        """True if the errors are large enough, False if they are not, and None if the data do not decide that yet.

        Errors that are shown to be too small stay so, however little else the method says.
        """
        decision = decide(self._shares, last=self.exhausted)
        return None if decision and self.evasive else decision

    @property
    def finished(self) -> bool:
        return self.decision is not None or (self.evasive and self.sets >= PATIENCE)

    @property
    def share(self) -> Estimate:
        """The fraction within 2σ. If no miss was seen, the error is that of one result."""
        if not self.pulls:
            return Estimate(0.0, 1.0)
        share = over_draws(self._shares)
        return Estimate(share.value, max(share.error, 1 / sum(each.size for each in self.pulls)))

    @property
    def factor(self) -> Estimate | None:
        """The factor on the errors that would put 95% of the results within 2σ, with its bootstrap error."""
        if len(self.pulls) < 2:
            return None
        sizes = np.abs(np.concatenate(self.pulls))
        counts = [each.size for each in self.pulls]

        def needed(picks: Array) -> float:
            weights = np.repeat(picks / counts, counts)
            return float(np.quantile(sizes, WITHIN_TWO, weights=weights, method="inverted_cdf")) / 2

        resampled = [needed(picks) for batch in bootstrap_picks(len(counts), seed=0, count=200) for picks in batch]
        return Estimate(needed(np.ones(len(counts))), float(np.std(resampled, ddof=1)))


def decide(shares: Array, *, last: bool = False) -> bool | None:
    """Judge the fractions within 2σ of independent data sets. None means that more are needed.

    If these are the `last`, a fraction that is safely above `BAD` passes. A lower one fails only after `MOST_SETS`,
    when it is also safely below `GOOD`.
    """
    hit = GOOD / BAD
    miss = (1 - GOOD) / (1 - BAD)
    if np.log(shares * hit + (1 - shares) * miss).sum() >= np.log(ODDS_FOR):
        return True
    if np.log(shares / hit + (1 - shares) / miss).sum() >= np.log(ODDS_AGAINST):
        return False
    enough = shares.size >= MOST_SETS
    if shares.size and (last or enough):
        largest_scatter = np.sqrt(BAD * (1 - BAD) / shares.size)
        if shares.mean() > BAD + MARGIN * largest_scatter:
            return True
    return False if enough else None
