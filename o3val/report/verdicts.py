"""What the reports of `validate` and `check-spins` share: results.json, and figures as PDF beside the page."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from o3val import __version__
from o3val.check import Check
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import check_output, make_folder
from o3val.formats.stored.results import to_json
from o3val.formats.stored.stamps import stamp
from o3val.report.page import Image, image, write_html
from o3val.report.plotting import save

FORMAT_VERSION = 1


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
