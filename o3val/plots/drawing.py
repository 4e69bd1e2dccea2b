"""What all figures share."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

SMEARED = r"$\rho_\epsilon(E)$"
MARKERS = "os^vDPX"
STYLE = Path(__file__).with_name("figures.mplstyle")


def new_figure(columns: int, rows: int = 1, *, width: float = 9.5, height: float = 3.3, **options: Any) -> Any:
    """Return a figure and its axes, without pyplot."""
    figure = Figure((width, height))
    return figure, figure.subplots(rows, columns, **options)


def names_above(figure: Figure) -> None:
    """Draw one legend for all panels. It may name methods, and their names are not markup."""
    entries: dict[str, Any] = {}
    figure.legends.clear()  # curves may have been added since the last one
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    columns = max(2, int(figure.get_figwidth() / 3))
    legend = figure.legend(
        list(entries.values()), list(entries), loc="outside upper center", ncols=columns, fontsize=10
    )
    for label in legend.texts:
        label.set_parse_math(False)


def points(axes: Axes, x: Any, y: Any, error: Any = None, style: int = 0, **options: Any) -> None:
    options.setdefault("fmt", MARKERS[style % len(MARKERS)])
    axes.errorbar(x, y, error, color=f"C{style}", **options)


def arrows(axes: Axes, x: Any, y: Any, style: int, *, numbered: bool = False) -> None:
    """Mark each point that lies above or below the axes with an arrow at the edge, and perhaps with its value."""
    low, high = axes.get_ylim()
    place = axes.get_xaxis_transform()  # x as in the data, and y as a fraction of the axes
    look = {"arrowstyle": "-|>", "color": f"C{style}", "shrinkA": 0, "shrinkB": 0}
    for position, value in zip(x, y, strict=True):
        if low <= value <= high:
            continue
        tip, tail, side = (1.0, 0.8, "top") if value > high else (0.0, 0.2, "bottom")
        axes.annotate("", (position, tip), (position, tail), xycoords=place, textcoords=place, arrowprops=look)
        if numbered:
            axes.text(position, tail, f"{value:+.3g}", transform=place, ha="center", va=side, size=7, color=f"C{style}")


def band(axes: Axes, value: float, error: float, label: str) -> None:
    axes.axhspan(value - error, value + error, color="0.87", zorder=0, label=label)


def some_of(count: int) -> list[int]:
    """Pick up to three of so many entries, from early to late."""
    fractions = (0.15, 0.5, 0.85)
    return list(range(count)) if count <= 3 else [round(each * (count - 1)) for each in fractions]


def target_label(result: Any, i: int) -> str:
    return f"ρ at E = {result.energy[i]:g}, ε = {result.width[i]:g}, {result.kernel[i]}"
