"""The `o3val` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import atexit
import gc
import signal
import warnings
from typing import Annotated, Any

from typer import Exit, Option, Typer
from typer.core import TyperCommand

from o3val import __version__
from o3val.cli import check_spins, exact, inspect, reconstruct, score, simulate, validate
from o3val.cli.terminal import NOTES, fit_terminal, say, stop
from o3val.errors import DataWarning, InputError, in_the_command

COMMON = {
    "force": "  --force   Replace a file even if o3val did not write it, or it was edited.",
    "as_json": "  --json    Print a JSON list of rows, and nothing else.",
}


class VerbatimHelp(TyperCommand):
    """A command's help is its docstring. Typer puts options in sections only through rich, which is slow to load."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        text = str(self.help)
        if "{kernels}" in text:
            from o3val.kernels import KERNELS  # loads NumPy

            text = text.replace("{kernels}", ", ".join(KERNELS))
        self.format_usage(ctx, formatter)
        common = [COMMON[each.name] for each in self.params if each.name in COMMON]
        formatter.write("\n".join(["", text, "", "Common options:", *common, ""]))


app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    validate.validate, reconstruct.reconstruct, inspect.inspect, score.score, check_spins.check_spins,
    exact.exact, simulate.simulate, simulate.campaign, exact.tables,
):  # fmt: skip
    app.command(cls=VerbatimHelp)(command)


@app.callback(invoke_without_command=True)
def o3val(version: Annotated[bool, Option("--version", help="Show the version.")] = False) -> None:
    """Validate spectral reconstruction on the 2D O(3) model, where the answer is known."""
    if version:
        print(__version__)
        raise Exit


def _show_warning(message: object, *_: Any, **__: Any) -> None:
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
        with in_the_command(), warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = _show_warning
            app(prog_name="o3val")
    except InputError as error:
        stop(2, f"Error: {error}")
    except OSError as error:
        stop(2, f"Error: {error.strerror or error}{f': {error.filename}' if error.filename else ''}. Check the path.")
    except MemoryError:
        stop(2, "Error: out of memory. Ask for less at once.")
