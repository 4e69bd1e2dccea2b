"""Whether a method's errors are honest: a sequential test of its share of results within 2σ.

The results of one data set are correlated in an unknown way, so the unit is a data set, and its share x within 2σ
is any number from 0 to 1. Two products grow with each data set:

    for honesty:   Π [x · GOOD/BAD + (1 - x) · (1 - GOOD)/(1 - BAD)],
    against it:    Π [x · BAD/GOOD + (1 - x) · (1 - BAD)/(1 - GOOD)].

For x of 0 or 1 they are Wald's likelihood ratios. Each factor is linear in x. So the first has a mean of at most
one whenever the true share is at most BAD, however x is distributed, and by Ville's inequality the product then ever
reaches `ODDS` with a chance of at most 1/`ODDS`. The same holds for the second if the true share is at least GOOD.
"""

from dataclasses import dataclass, field

import numpy as np

from o3val.scoring.metrics import HONEST, over_draws
from o3val.statistics import Estimate, bootstrap_picks
from o3val.types import Array

GOOD, BAD = HONEST, 0.75  # a true share of GOOD or more must pass, and one of BAD or less must fail
ODDS = 500.0
MOST_SETS = 195  # after which the share is known well enough to be compared with `DIVIDE`
DIVIDE = 0.835  # as many errors below GOOD as above BAD: 2.9 at worst, after `MOST_SETS`
MOST_DECLINED = 30  # a method that has declined so many data sets, and more than it answered, is asked no further
WITHIN_TWO = 0.9545  # the share of a normal distribution


@dataclass
class Honesty:
    """The pulls on the data sets so far, and the number of those that the method declined."""

    pulls: list[Array] = field(default_factory=list)
    declined: int = 0

    @property
    def _shares(self) -> Array:
        return np.array([np.mean(np.abs(each) < 2) for each in self.pulls])

    @property
    def evasive(self) -> bool:
        """Whether it declines most data sets, so that those which it answers say little."""
        return self.declined > len(self.pulls)

    @property
    def decision(self) -> bool | None:
        """True if the errors are honest, False if they are not, and None if the data do not decide that yet."""
        return None if self.evasive else decide(self._shares)

    @property
    def finished(self) -> bool:
        return self.decision is not None or (self.evasive and self.declined >= MOST_DECLINED)

    @property
    def share(self) -> Estimate:
        """The share within 2σ. If no miss was seen, the error is that of one result."""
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


def decide(shares: Array) -> bool | None:
    """Judge the shares within 2σ of independent data sets. None means that more are needed."""
    hit = GOOD / BAD
    miss = (1 - GOOD) / (1 - BAD)
    for_honesty = np.log(shares * hit + (1 - shares) * miss).sum()
    against = np.log(shares / hit + (1 - shares) / miss).sum()
    if max(for_honesty, against) >= np.log(ODDS):
        return bool(for_honesty > against)
    if shares.size >= MOST_SETS:
        return bool(shares.mean() > DIVIDE)
    return None
