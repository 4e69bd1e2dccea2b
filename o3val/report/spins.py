"""The report of `o3val check-spins`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from o3val.check import Check, requirement_table, tally
from o3val.plots.drawing import new_figure
from o3val.report.folder import ReportFolder
from o3val.types import Array
from o3val.validation.sampler.check_spins import SpinVerdict

FIGURE = "spins"
CAPTION = (
    "The link energy along the run, chain after chain. The distributions of the magnetisation and of the topological "
    "charge, beside those of the cluster run. The worst pull of each statistical check, over the largest that passes."
)
MOST_POINTS = 5000
COLOURS = {"passed": "C0", "failed": "C1", "undecided": "C4"}


def _distribution(axes: Axes, verdict: SpinVerdict, name: str, bins: Callable[[float, float], Array]) -> None:
    """Draw both histograms on the `bins` that span the least and the largest value."""
    series = verdict.series
    both = np.concatenate([series[name], series.get(f"cluster {name}", [])])
    look: dict[str, Any] = {"bins": bins(both.min(), both.max()), "density": True}
    if f"cluster {name}" in series:
        axes.hist(series[f"cluster {name}"], color="0.8", label="cluster run", **look)
    axes.hist(series[name], weights=series["weight"], histtype="step", label="yours", **look)
    axes.legend()


def _pulls(axes: Axes, checks: list[Check]) -> None:
    rows = {check.name: check.row() for check in checks if check.row()["tolerance"]}
    shares = [abs(row["pull"]) / row["tolerance"] for row in rows.values()]
    axes.barh(list(rows), shares, color=[COLOURS[row["outcome"]] for row in rows.values()])
    axes.axvline(1, color="k", ls=":", label="limit")
    axes.set(xlabel="pull / tolerance", xscale="log" if max(shares, default=0) > 5 else "linear")
    axes.tick_params(axis="y", labelsize=8, labelleft=bool(shares), left=bool(shares))
    axes.invert_yaxis()
    axes.legend(loc="lower right")


def _figure(verdict: SpinVerdict) -> Figure:
    figure, panels = new_figure(4, width=15, height=3.8, gridspec_kw={"wspace": 0.08})
    history, magnetisations, charges, pulls = panels
    series = verdict.series
    shown = np.arange(0, series["weight"].size, 1 + series["weight"].size // MOST_POINTS)
    history.plot(shown, series["link energy"][shown], lw=0.4, label="yours")
    history.set(xlabel="configuration", ylabel="link energy")
    history.legend(loc="upper right")
    _distribution(magnetisations, verdict, "magnetisation", lambda low, high: np.linspace(low - 1e-3, high + 1e-3, 31))
    magnetisations.set(xlabel="magnetisation per site", ylabel="probability density")
    _distribution(charges, verdict, "charge", lambda low, high: np.arange(low - 1.5, high + 2))
    charges.set(xlabel="topological charge", ylabel="fraction")
    charges.locator_params(axis="x", integer=True)
    _pulls(pulls, verdict.checks)
    return figure


def write_report(verdict: SpinVerdict, folder: ReportFolder) -> None:
    folder.write_results(
        verdict.checks,
        outcome=verdict.outcome,
        beta=verdict.beta.value,
        beta_error=verdict.beta.error,
        tau_int=verdict.tau_int,
        charge_tau_int=verdict.charge_tau_int,
        independent=verdict.independent,
        findings=verdict.findings,
    )
    folder.write_page(
        "spins.html",
        verdict=tally(verdict.checks),
        lines=repr(verdict).splitlines()[1:],
        checks=requirement_table(verdict.checks),
        image=folder.add_figure(FIGURE, _figure(verdict), CAPTION),
    )
