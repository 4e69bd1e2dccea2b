"""Parsing lists, and printing tables, messages and progress. Only results go to standard output."""

import io
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any, NoReturn

from typer import Option

from o3val.errors import InputError
from o3val.wording import aligned, printable

MOST_ENTRIES = 1_000_000
NOTES: list[str] = []
"""The warnings shown so far, which result files record."""
Json = Annotated[bool, Option("--json")]


def _as_range(numbers: list[float]) -> tuple[float, float, float]:
    """Complete one, two or three numbers to a start, a stop and a step."""
    match numbers:
        case [only]:
            return only, only, 1
        case [start, stop]:
            return start, stop, 1
        case [start, stop, step]:
            return start, stop, step
    raise ValueError


def parse_list(text: str, option: str) -> list[float]:
    """Parse numbers and inclusive ranges start:stop:step, separated by commas."""
    values: list[float] = []
    for part in text.split(","):
        try:
            numbers = [float(each) for each in part.split(":")]
            start, stop, step = _as_range(numbers)
            if not (all(map(math.isfinite, numbers)) and step > 0 and stop >= start):
                raise ValueError
        except ValueError:
            raise InputError(
                f"cannot read {part!r} in {option}. Write finite numbers, as in 3,5,7 or 4:40:1."
            ) from None
        if len(values) + (stop - start) / step > MOST_ENTRIES:
            raise InputError(f"{option} has more than {MOST_ENTRIES} entries. Take a larger step.")
        steps = int((stop - start) / step + 1e-9)
        values += [start] + [float(f"{start + i * step:.14g}") for i in range(1, steps + 1)]
    return values


def parse_whole(text: str | None, option: str) -> list[int] | None:
    if text is None:
        return None
    values = parse_list(text, option)
    if any(value % 1 for value in values):
        raise InputError(f"{option} takes whole numbers.")
    return list(map(int, values))


def fit_terminal() -> None:
    """Write UTF-8, also into a file or a pipe on Windows, whose own encoding lacks the Greek letters."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def stop(status: int, message: str) -> NoReturn:
    say(message)
    sys.exit(status)


def print_json(rows: Any) -> None:
    from o3val.formats.stored.results import to_json

    print(to_json(rows))


def print_table(header: Sequence[str], rows: Iterable[Sequence]) -> None:
    print("\n".join(aligned(header, rows)))


@contextmanager
def progress_bar(title: str, *, drawn: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on a terminal. In a log, or if it must not be `drawn`, write a line every half minute."""
    if not (drawn and sys.stderr.isatty()):
        last = time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() > last + 30:
                last = time.monotonic()
                say(f"{title}: {done / total:.0%}")

        yield log
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(printable(title)), total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def named(methods: Sequence[str], names: Sequence[str] | None) -> dict[str, str]:
    """Give each method under the name by which results and legends call it. The first ones take the `names`."""
    names = names or []
    if len(names) > len(methods):
        raise InputError(f"there are {len(names)} names for {len(methods)} methods. Give --name once for each.")
    by_name = dict(zip([*names, *methods[len(names) :]], methods, strict=True))
    if len(by_name) < len(methods) or not all(map(str.strip, by_name)):
        raise InputError("each method needs a name of its own. Change --name.")
    return by_name
