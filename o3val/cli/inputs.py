"""The options that say how to read a correlator, shared by `reconstruct` and `inspect`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import wraps
from inspect import Parameter, Signature, getdoc, signature
from pathlib import Path
from textwrap import fill, indent
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from o3val.cli.terminal import parse_list, parse_whole, say
from o3val.errors import DataWarning, InputError, flag_of
from o3val.methods.options import SHARED, SharedOptions, declarations

if TYPE_CHECKING:
    import o3val
    from o3val.data.prepared import Prepared


def number_or_word(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def flags(*groups: type) -> Iterator[Parameter]:
    """Yield a command's parameter for each option of these groups. One of several types is parsed as text."""
    for name, kind, _ in declarations(*groups):
        parsed_as = kind if kind in (bool, int, float) else str
        annotation: Any = Annotated[parsed_as | None, Option(flag_of(name))]
        yield Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def help_on(group: type) -> str:
    lines = []
    for name, _, declared in declarations(group):
        values = declared.shown or "|".join(["X"] * bool(declared.limits) + list(map(str, declared.choices)))
        lines += [f"  {flag_of(name)} {values}".rstrip(), indent(fill(declared.description, 72), 6 * " ")]
    return "\n".join(lines)


@dataclass(frozen=True)
class Input:
    """The options of a command that say how to read a correlator.

    Reading the file:
      FILE                 Text, .npy, .npz, HDF5 or pyerrors JSON; several, as a
                           configuration each; or - for a pipe.
      --key NAME           The tag, dataset, group, name, or matrix element i,j.
      --index PART         A part of the array, as in NumPy: :,25:50 or :,0,:
      --columns ROLES      Of a long table: cfg, t, re, im, error or _.
      --samples KIND       The rows are raw (the default), jackknife or bootstrap.
      --covariance PATH    FILE is a mean, and this file the covariance of it.
      --error X            FILE is a mean, with this error on every slice; 0 if exact.
      --configurations N   How many lie behind a bootstrap or a covariance.
      --transpose          Rows are time slices.
      --keep-repeats       Accept identical samples, or rows of very different size.
      --first-time N       The number of the first slice. Default: the file's, or 0.
      --times LIST         The t of every slice.
    """

    file: list[Path]
    key: str | None = None
    index: str | None = None
    columns: str | None = None
    samples: str = "raw"
    covariance: Path | None = None
    error: float | None = None
    configurations: int | None = None
    transpose: bool = False
    keep_repeats: bool = False
    first_time: int | None = None
    times: str | None = None
    shared: dict = field(default_factory=dict)
    """those of the `SharedOptions` that were given, as they were typed"""

    @property
    def reading(self) -> dict:
        """The arguments of `read_correlator`."""
        names = "key", "first_time", "configurations", "transpose", "keep_repeats", "index", "columns"
        return {name: getattr(self, name) for name in names} | {
            "source": self.shared.get("source"),
            "kind": self.samples,
            "error": self.error,
            "times": self.times and parse_list(self.times, "--times"),
            "covariance": self.covariance and str(self.covariance),
        }

    @property
    def axis(self) -> dict:
        """The arguments of `prepare`."""
        found = {name: number_or_word(value) for name, value in self.shared.items() if name not in ("source", "slices")}
        return found | {"slices": parse_whole(self.shared.get("slices"), "--slices")}

    @property
    def title(self) -> str:
        name = f"{self.file[0].name} …" if len(self.file) > 1 else self.file[0].name
        return f"{name}: {self.key}" if self.key else name


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of `Input` as options, with their help, in place of its first parameter."""
    *reading, _ = signature(Input).parameters.values()
    _, *own = signature(command).parameters.values()

    @wraps(command)
    def run(**options: Any) -> None:
        shared = {name: value for name in SHARED if (value := options.pop(name)) is not None}
        command(Input(**{each.name: options.pop(each.name) for each in reading}, shared=shared), **options)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *reading, *flags(SharedOptions))]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    _, _, on_reading = str(getdoc(Input)).partition("\n\n")
    run.__doc__ = f"{getdoc(command)}\n\n{on_reading}\n\nThe time axis and the threshold:\n{help_on(SharedOptions)}"
    return run


@contextmanager
def warnings_held() -> Iterator[None]:
    """Keep warnings back to the end, so that the line on what was read comes first."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
            yield
    finally:
        for each in caught or ():
            warnings.warn(each.message, stacklevel=1)


def prepare_aloud(data: "o3val.Correlator", **options: Any) -> "Prepared":
    """Prepare the data, and say what was read. That comes before a refusal too, since a misreading may be its cause."""
    from o3val.data.prepared import prepare

    try:
        prepared = prepare(data, **options)
    except InputError:
        say(f"{data.describe()}.")
        raise
    say(prepared.reading)
    return prepared
