"""Figures and tables on a self-contained HTML page. All text is escaped here."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from o3val.errors import printable
from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import PLOT_MARK
from o3val.types import Row

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]  # safe for colour blindness
SMEARED = r"$\rho_\epsilon(E)$"
MARKERS = "os^vDPX"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 62rem;
       margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ddd }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; border-bottom: 1px solid #e8e8e8 }
th { border-bottom: 2px solid #888 }
summary { cursor: pointer; padding: .15rem 0 }
details table { margin: .3rem 0 1rem 1rem }
figure { margin: 2rem 0 }
img { display: block; max-width: 100%; margin: auto }
figcaption { font-size: .9rem; color: #444; margin-top: .4rem }
.verdict { padding: .8rem 1rem; border-radius: 6px; font-size: 1.1rem; background: #e3f4ea; border: 1px solid #009E73 }
.failed { background: #fde8e0; border-color: #D55E00 }
"""


def new_figure(columns: int = 1, rows: int = 1, *, width: float = 9.5, height: float = 3.3, **options: Any) -> Any:
    """A figure and its axes, without pyplot's global state."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def set_title(figure: Figure, title: str) -> None:
    """A title from a file's name, which is neither markup nor always printable."""
    figure.suptitle(printable(title), parse_math=False)


def names_above(figure: Figure, axes: Axes) -> None:
    """A legend of methods, whose names are not markup."""
    for label in figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3).get_texts():
        label.set_parse_math(False)


def points(axes: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike | None, style: int = 0, **options: Any) -> None:
    usual: Row = {"fmt": MARKERS[style % len(MARKERS)], "color": COLOURS[style % len(COLOURS)], "ms": 3.5}
    axes.errorbar(x, y, error, elinewidth=1, **usual | options)


def band(axes: Axes, value: float, error: float) -> None:
    axes.axhspan(value - error, value + error, color="0.87", zorder=0)


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130, metadata={"Creator": PLOT_MARK})
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_atomically(path, _render(figure, path.suffix[1:].lower()))


def text(content: str, tag: str = "p", css: str = "") -> str:
    return f'<{tag} class="{css}">{escape(content)}</{tag}>' if css else f"<{tag}>{escape(content)}</{tag}>"


def verdict(content: str) -> str:
    return text(content, css="verdict" + " failed" * content.startswith("FAIL"))


def image(figure: Figure, caption: str) -> str:
    data, width = base64.b64encode(_render(figure, "png")).decode(), round(100 * figure.get_figwidth())
    picture = f'<img width="{width}" alt="{escape(caption.split(". ")[0])}" src="data:image/png;base64,{data}">'
    return f"<figure>{picture}{text(caption, 'figcaption')}</figure>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        css = ' class="failed"' if any(str(cell).startswith("FAIL") for cell in cells) else ""
        return f"<tr{css}>{''.join(text(str(cell), tag) for cell in cells)}</tr>\n"

    return f'<div class="scroll"><table>{line(header, "th")}{"".join(line(row, "td") for row in rows)}</table></div>'


def folded(title: str, content: str, *, shown: bool) -> str:
    """`content`, which is HTML, under a title that opens it."""
    return f"<details{' open' * shown}>{text(title, 'summary', 'failed' * shown)}{content}</details>"


def write_html(path: Path, title: str, parts: Iterable[str]) -> None:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    body = "\n".join([text(title, "h1"), *parts])
    write_atomically(
        path, f'<!doctype html>\n<html lang="en">{head}{text(title, "title")}<style>{_STYLE}</style>\n{body}\n</html>\n'
    )
