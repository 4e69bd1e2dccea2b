"""The `o3val` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from o3val import __version__
from o3val.cli import exact, inspect, reconstruct, score, simulate, validate
from o3val.cli.inputs import GroupedHelp, with_input_options
from o3val.cli.terminal import NOTES, fit_terminal, say
from o3val.errors import DataWarning, InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(validate.validate)
for command in reconstruct.reconstruct, inspect.inspect:
    app.command(cls=GroupedHelp)(with_input_options(command))
for other in score.score, exact.exact, simulate.simulate, simulate.campaign, exact.tables:
    app.command()(other)


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def o3val(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Validate spectral reconstruction on the 2D O(3) model, where the answer is known."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if str(message) not in NOTES:
        NOTES.append(str(message))
        say(f"Warning: {message}")


def main() -> None:
    gc.set_threshold(100_000)  # imports and compilation make many objects and little garbage
    atexit.register(gc.freeze)  # spares the last collection, of memory that is given back anyway
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's stop acts like Ctrl-C
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # unless under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    NOTES.clear()
    fit_terminal()
    try:
        with warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = _show_warning
            app(prog_name="o3val")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        say(f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}. Check the path.")
        sys.exit(2)
    except MemoryError:
        say("Error: out of memory. Ask for less at once.")
        sys.exit(2)
