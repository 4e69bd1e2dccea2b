"""The options that say how to read a correlator, shared by `reconstruct` and `inspect`."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from o3val.cli.terminal import parse_list, parse_whole
from o3val.errors import DataWarning

_file = partial(Option, rich_help_panel="Reading the file")
_axis = partial(Option, rich_help_panel="The time axis")


def number_or_word(text: str | None, kind: type) -> Any:
    try:
        return kind(text)
    except (TypeError, ValueError):
        return text


@dataclass(frozen=True)
class Input:
    file: Annotated[
        list[Path],
        Argument(help="Text, .npy, .npz, HDF5 or pyerrors JSON; several, as a configuration each; or - for a pipe."),
    ]
    key: Annotated[str | None, _file(help="The tag, dataset, group, name, or matrix element i,j.")] = None
    index: Annotated[str | None, _file(help="A part of the array, as in NumPy: :,25:50 or :,0,:")] = None
    columns: Annotated[str | None, _file(metavar="ROLES", help="Of a long table: cfg, t, re, im, error or _.")] = None
    samples: Annotated[str, _file(help="What the rows are: raw, jackknife or bootstrap.")] = "raw"
    covariance: Annotated[Path | None, _file(help="FILE is a mean, and this file the covariance of it.")] = None
    configurations: Annotated[int | None, _file(help="How many lie behind a bootstrap or a covariance.")] = None
    transpose: Annotated[bool, _file("--transpose", help="Rows are time slices.")] = False
    keep_repeats: Annotated[bool, _file("--keep-repeats", help="Accept identical samples.")] = False
    first_time: Annotated[int | None, _axis(help="The number of the first slice. Default: the file's, or 0.")] = None
    times: Annotated[str | None, _axis(metavar="LIST", help="The t of every slice.")] = None
    source: Annotated[int | None, _axis(metavar="T0", help="Where the source is, as a slice. Default: 0.")] = None
    period: Annotated[
        str | None, _axis(metavar="T|open", help="In the units of the times. Default: from the data.")
    ] = None
    basis: Annotated[str, _axis(help="exp, sinh, thermal, baryon or staggered.")] = "exp"
    partner: Annotated[bool, _axis("--partner", help="The second branch of baryon or staggered.")] = False
    tmin: Annotated[int, _axis(help="The first time slice to use, counted from the source.")] = 1
    tmax: Annotated[int | None, _axis(help="The last. Default: T/2, or the end of the data.")] = None
    slices: Annotated[str | None, _axis(metavar="LIST", help="Use only these time slices.")] = None

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of `read_correlator`."""
        names = "key", "first_time", "configurations", "transpose", "keep_repeats", "index", "columns", "source"
        found = {name: getattr(self, name) for name in names} | {"kind": self.samples}
        return found | {
            "times": self.times and parse_list(self.times, "--times"),
            "covariance": self.covariance and str(self.covariance),
        }

    @property
    def axis(self) -> dict[str, Any]:
        """The arguments of `prepare`."""
        found = {name: getattr(self, name) for name in ("basis", "partner", "tmin", "tmax")}
        return found | {"period": number_or_word(self.period, float), "slices": parse_whole(self.slices, "--slices")}

    @property
    def title(self) -> str:
        return self.file[0].name + " …" * (len(self.file) > 1) + (f": {self.key}" if self.key else "")


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of `Input` as options, in place of its first parameter."""
    shared, own = inspect.signature(Input).parameters, list(inspect.signature(command).parameters.values())[1:]

    @wraps(command)
    def run(**options: Any) -> None:
        command(Input(**{each.name: options.pop(each.name) for each in fields(Input)}), **options)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


class GroupedHelp(TyperCommand):
    """Plain help in sections. Typer groups options only through rich, which is slow to load."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": []}
        for parameter in self.get_params(ctx):
            default = "Arguments" if parameter.param_type_name == "argument" else "Output"
            if record := parameter.get_help_record(ctx):
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or default, []).append(record)
        for title in sorted(sections, key=lambda title: title == "Output"):
            with formatter.section(title):
                formatter.write_dl(sections[title])


@contextmanager
def warnings_held() -> Iterator[None]:
    """Keep warnings back to the end, so that the line on what was read comes first."""
    caught = None
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield
    finally:
        for each in caught or ():
            warnings.warn(each.message, stacklevel=1)
