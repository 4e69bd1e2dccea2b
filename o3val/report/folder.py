"""Self-contained HTML pages, and the folder in which a report has its results.json and its figures as PDF.

The words and the markup of a page are in pages/, and Jinja escapes all that is filled in.
"""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from o3val import __version__
from o3val.check import Check
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import check_output, make_folder, stamp, trailer
from o3val.formats.stored.results import to_json
from o3val.report.plotting import render, save

_PAGES = Environment(loader=PackageLoader(__package__, "pages"), autoescape=True, undefined=StrictUndefined)
Image = tuple[str, float, str]
"""A PNG in base64, its width in inches, and its caption."""
FORMAT_VERSION = 1


def image(figure: Figure, caption: str) -> Image:
    return b64encode(render(figure, "png")).decode(), figure.get_figwidth(), caption


def write_html(path: Path, template: str, *, kind: str, force: bool, **content: object) -> None:
    write_atomically(path, _PAGES.get_template(template).render(content) + trailer(kind), force=force)


class ReportFolder:
    """The folder of a report. Whatever could not be written there is refused when it is opened, before the work."""

    def __init__(self, directory: Path, figures: Iterable[str], *, command: str, force: bool) -> None:
        self.directory = directory
        self.page = directory / "report.html"
        self._force = force
        self._page_kind = f"page of {command}"
        self._results_kind = f"file of the verdicts of {command}"
        make_folder(directory)
        check_output(self.page, self._page_kind, force)
        check_output(directory / "results.json", self._results_kind, force)
        for name in figures:
            check_output(directory / f"{name}.pdf", "plot", force)

    def add_figure(self, name: str, figure: Figure, caption: str) -> Image:
        """Save a figure as PDF, and return it for the page."""
        on_the_page = image(figure, caption)
        figure.set_layout_engine("none")  # the layout is found once, since it takes as long as the drawing
        save(figure, self.directory / f"{name}.pdf", force=self._force)
        return on_the_page

    def write_results(self, checks: Sequence[Check], **more: object) -> None:
        results = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "passed": all(check.passed for check in checks),
            "checks": [check.row() for check in checks],
        }
        results |= more | {"stamp": stamp(self._results_kind)}
        write_atomically(self.directory / "results.json", to_json(results) + "\n", force=self._force)

    def write_page(self, template: str, **content: object) -> None:
        write_html(self.page, template, kind=self._page_kind, force=self._force, version=__version__, **content)
