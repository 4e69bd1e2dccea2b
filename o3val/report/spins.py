"""The report of `o3val check-spins`."""

import numpy as np
from matplotlib.figure import Figure

from o3val.check import requirement_table, tally
from o3val.report.plotting import new_figure
from o3val.report.verdicts import ReportFolder
from o3val.validation.sampler.check_spins import SpinVerdict

FIGURE = "spins"
CAPTION = (
    "Left: the link energy along the chain. Centre: the distribution of the magnetisation, beside that of the cluster "
    "run. Right: the worst pull of each statistical check, over the largest that passes (dotted)."
)
MOST_POINTS = 5000


def _figure(verdict: SpinVerdict) -> Figure:
    figure, (history, histogram, pulls) = new_figure(3, width=12, height=3.8)
    series = verdict.series
    shown = np.arange(0, series["weight"].size, 1 + series["weight"].size // MOST_POINTS)
    history.plot(shown, series["link energy"][shown], lw=0.4)
    history.set(xlabel="configuration", ylabel="link energy")

    look = {"bins": 30, "density": True}
    if "cluster magnetisation" in series:
        histogram.hist(series["cluster magnetisation"], color="0.8", label="cluster run", **look)
    histogram.hist(series["magnetisation"], weights=series["weight"], histtype="step", label="yours", **look)
    histogram.set(xlabel="magnetisation per site", ylabel="probability density")
    histogram.legend()

    statistical = [check for check in verdict.checks if check.tolerance > 1 and not check.excludes]
    shares = [np.abs(check.pulls).max() / check.tolerance for check in statistical]
    colours = ["C0" if check.passed else "C1" for check in statistical]
    pulls.barh([check.name for check in statistical], shares, color=colours)
    pulls.axvline(1, color="k", ls=":")
    pulls.set(xlabel="pull / tolerance", xscale="log" if max(shares) > 5 else "linear")
    pulls.tick_params(axis="y", labelsize=8)
    pulls.invert_yaxis()
    return figure


def write_report(verdict: SpinVerdict, folder: ReportFolder) -> None:
    folder.write_results(
        verdict.checks,
        beta=verdict.beta.value,
        beta_error=verdict.beta.error,
        tau_int=verdict.tau_int,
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
