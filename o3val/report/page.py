"""Self-contained HTML pages. Their words and markup are in pages/, and Jinja escapes all that is filled in."""

from base64 import b64encode
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.stamps import trailer
from o3val.report.plotting import render

_PAGES = Environment(loader=PackageLoader(__package__, "pages"), autoescape=True, undefined=StrictUndefined)
Image = tuple[str, float, str]
"""A PNG in base64, its width in inches, and its caption."""


def image(figure: Figure, caption: str) -> Image:
    return b64encode(render(figure, "png")).decode(), figure.get_figwidth(), caption


def write_html(path: Path, template: str, *, kind: str, force: bool, **content: object) -> None:
    write_atomically(path, _PAGES.get_template(template).render(content) + trailer(kind), force=force)
