"""Text for a reader: tables, printable names, and options as flags in the command but as keywords in Python.

A message names an option through `option`, and is never rewritten once it is made, since it may hold a user's text.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

RENAMED = {"lambda": "lam", "samples": "kind"}
SWITCHES = {"consecutive", "force", "keep-repeats", "partner", "transpose"}
_commands_running = 0


@contextmanager
def in_the_command() -> Iterator[None]:
    """Keep the flags in all messages, while the `o3val` command runs."""
    global _commands_running
    _commands_running += 1
    try:
        yield
    finally:
        _commands_running -= 1


def option(name: str, value: object = None) -> str:
    """Spell an option as its reader would type it: --period 48 in the command, and period=48 in Python.

    A value that is a capital letter stands for any number, and one in quotes keeps them for the shell too.
    """
    if _commands_running:
        return f"--{name}" if value is None else f"--{name} {value}"
    keyword = RENAMED.get(name, name.replace("-", "_"))
    if value is None:
        return f"{keyword}=True" if name in SWITCHES else f"`{keyword}`"
    is_literal = re.fullmatch(r"[-+.e\d]+|[A-Z]|'.*'", str(value))
    return f"{keyword}={value}" if is_literal else f'{keyword}="{value}"'


def flag_of(keyword: str) -> str:
    flags = {keyword: flag for flag, keyword in RENAMED.items()}
    return f"--{flags.get(keyword, keyword.replace('_', '-'))}"


def option_of(keyword: str) -> str:
    """Spell an option from its keyword, for a message that names an option which the caller gave."""
    return flag_of(keyword) if _commands_running else f"`{keyword}`"


def printable(text: str) -> str:
    """Replace control codes, which a user's names and messages may hold, and which a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def printable_lines(text: str) -> str:
    """Do the same, but keep the line breaks."""
    return "\n".join(printable(line) for line in text.split("\n"))


def aligned(header: Sequence[str], rows: Iterable[Sequence]) -> list[str]:
    """Lay out a table as lines of text, with a rule below the header."""
    cells = [[f"{cell:.6g}" if isinstance(cell, float) else printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in (header, *cells)]
    lines.insert(1, "─" * len(lines[0]))
    return [line.rstrip() for line in lines]
