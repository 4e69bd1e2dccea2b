"""The figure of a stability analysis, the paper's Fig. 3."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from o3val.methods.hlt.stability import Stability
from o3val.plots.drawing import band, names_above, new_figure, points, target_label
from o3val.types import Row

NAMES = {
    "lambda": "λ/(1 - λ) over the quoted",
    "constraint": "constraint",
    "alpha": "α",
    "tmin": "first slice",
    "tmax": "last slice",
    "thinning": "step between slices",
}
REACH = 5  # the least half height of a panel, in quoted errors


def _tick(row: Row, quoted_lambda: float) -> str:
    value = row["value"]
    if row["varied"] == "lambda":
        value = value / (1 - value) * (1 - quoted_lambda) / quoted_lambda
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def variations(stability: Stability, chosen: Sequence[int]) -> Figure:
    """Draw a row of panels for each target, scaled to its own error."""
    quoted = stability.quoted
    size = {"width": 12, "height": 0.6 + 2.6 * len(chosen)}
    figure, panels = new_figure(len(NAMES), len(chosen), sharey="row", squeeze=False, **size)
    for row_of_panels, i in zip(panels, chosen, strict=True):
        rho, error = quoted.rho[i], quoted.error[i]
        for axes, (name, title) in zip(row_of_panels, NAMES.items(), strict=True):
            rows = [row for row in stability.by_target[i] if row["varied"] == name]
            for row in rows:
                label, fill = ("varied", None) if row["plateau"] else ("varied, no plateau", "white")
                points(axes, [_tick(row, quoted.lam[i])], row["rho"], row["error"], label=label, mfc=fill)
            band(axes, rho, error, "quoted")
            axes.set(xlabel=title, xmargin=0.2)
        shifts = [abs(row["difference"]) for row in stability.by_target[i] if row["plateau"]]
        reach = np.clip(1.3 * max(shifts, default=0), REACH * error, 4 * REACH * error)
        row_of_panels[0].set(ylabel=target_label(quoted, i), ylim=(rho - reach, rho + reach))
    names_above(figure)
    return figure
