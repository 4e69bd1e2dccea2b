"""Figures as files, in the style of the commands."""

import io
from collections.abc import Iterable
from pathlib import Path

import matplotlib.style
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import trailer
from o3val.plots.drawing import STYLE
from o3val.wording import printable

matplotlib.style.use(STYLE)  # only the commands import this package


def render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind)
    return buffer.getvalue()


def _titled(figure: Figure, title: str) -> Figure:
    """The title may be a file's name, which is neither markup nor always printable."""
    if title:
        figure.supxlabel(printable(title), parse_math=False, fontsize=9)
    return figure


def save(figure: Figure, path: Path, title: str = "", *, force: bool = False) -> None:
    content = render(_titled(figure, title), path.suffix[1:].lower())
    write_atomically(path, content + trailer("plot").encode(), force=force)


def save_pages(figures: Iterable[Figure], path: Path, title: str, *, force: bool) -> None:
    """Save a PDF with a page for each figure."""
    buffer = io.BytesIO()
    with PdfPages(buffer) as pages:
        for figure in figures:
            pages.savefig(_titled(figure, title))
    write_atomically(path, buffer.getvalue() + trailer("plot").encode(), force=force)
