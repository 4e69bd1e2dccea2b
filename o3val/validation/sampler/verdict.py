"""What `check_spins` gives back."""

from dataclasses import field

from o3val.check import Check
from o3val.statistics import Estimate
from o3val.types import Array, record

HEADINGS = {
    "passed": "The configurations pass.",
    "failed": "The configurations FAIL.",
    "undecided": "The verdict on the configurations is undecided.",
}


@record
class SpinVerdict:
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

    @property
    def outcome(self) -> str:
        """It is "failed" if the sampler is wrong, "undecided" if the run cannot tell, and otherwise "passed"."""
        outcomes = {check.outcome for check in self.checks}
        return next(each for each in ("failed", "undecided", "passed") if each in outcomes)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        lines = [HEADINGS[self.outcome]]
        for check in self.checks:
            if not check.passed:
                lines.append(f"{check.outcome.upper()}: {check.name}. Found {check.found}; needed {check.needed}.")
                lines.append(f"  Likely causes: {check.causes}." if check.outcome == "failed" else f"  {check.reason}")
        return "\n  ".join([*lines, *self.findings])
