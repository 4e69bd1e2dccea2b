"""The options that say how to read a correlator, shared by `reconstruct` and `inspect`."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from inspect import Signature, getdoc, signature
from pathlib import Path
from typing import TYPE_CHECKING, Any

from o3val.cli.terminal import parse_list, parse_whole, say
from o3val.errors import DataWarning, InputError

if TYPE_CHECKING:
    import o3val
    from o3val.data.prepared import Prepared


def number_or_word(text: str | None) -> Any:
    try:
        return text and float(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class Input:
    """Reading the file:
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

    The time axis:
      --first-time N    The number of the first slice. Default: the file's, or 0.
      --times LIST      The t of every slice.
      --source T0       Where the source is, as a slice. Default: 0.
      --period T|open   In the units of the times. Default: from the data.
      --basis NAME      exp (the default), sinh, thermal, baryon or staggered.
      --partner         The second branch of baryon or staggered.
      --tmin N          The first slice to use, counted from the source. Default: 1.
      --tmax N          The last. Default: T/2, or the end of the data.
      --slices LIST     Use only these time slices.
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
    source: int | None = None
    period: str | None = None
    basis: str = "exp"
    partner: bool = False
    tmin: int = 1
    tmax: int | None = None
    slices: str | None = None

    @property
    def reading(self) -> dict:
        """The arguments of `read_correlator`."""
        names = "key", "first_time", "configurations", "transpose", "keep_repeats", "index", "columns", "source"
        return {name: getattr(self, name) for name in names} | {
            "kind": self.samples,
            "error": self.error,
            "times": self.times and parse_list(self.times, "--times"),
            "covariance": self.covariance and str(self.covariance),
        }

    @property
    def axis(self) -> dict:
        """The arguments of `prepare`."""
        found = {name: getattr(self, name) for name in ("basis", "partner", "tmin", "tmax")}
        return found | {"period": number_or_word(self.period), "slices": parse_whole(self.slices, "--slices")}

    @property
    def title(self) -> str:
        name = f"{self.file[0].name} …" if len(self.file) > 1 else self.file[0].name
        return f"{name}: {self.key}" if self.key else name


def with_input_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of `Input` as options, with their help, in place of its first parameter."""
    shared = signature(Input).parameters
    (_, *own) = signature(command).parameters.values()

    @wraps(command)
    def run(**options: Any) -> None:
        command(Input(**{name: options.pop(name) for name in shared}), **options)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared.values())]
    run.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    run.__doc__ = f"{getdoc(command)}\n\n{getdoc(Input)}"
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
