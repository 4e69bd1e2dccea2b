"""Text for a reader: tables, printable names, and options as flags in the command but as keywords in Python.

Every message is written with the flag, as in "Give --period 48". `worded` is the one place that turns
this into "Give period=48" for a caller in Python.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

RENAMED = {"lambda": "lam", "samples": "kind"}
SWITCHES = {"consecutive", "force", "keep-repeats", "partner", "transpose"}
ONLY_IN_THE_COMMAND = {"export", "json", "only", "size"}
WORDS = "auto|open|exp|sinh|thermal|baryon|staggered|hlt|bounds|bayes|tsvd|raw|jackknife|bootstrap"
_LITERAL = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?![\w:=]|[,.]\w)|[TNX]\b|'[^']*'"  # is the same in Python
_TEXT = rf"(?:{WORDS})\b|\w+(?:,\w+)+|:,[\d:,]*[\d:]|\w+=[-\w]+(?:\.\d+)?"  # a word, roles, an index or a condition
_OPTION = re.compile(rf"(?<![^\s(])--(?P<flag>[a-z][\w-]*)(?: (?:(?P<literal>{_LITERAL})|(?P<text>{_TEXT})))?")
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


def _as_keyword(match: re.Match[str]) -> str:
    flag = match["flag"]
    if flag in ONLY_IN_THE_COMMAND:
        return match[0]
    keyword = RENAMED.get(flag, flag.replace("-", "_"))
    if match["literal"]:
        return f"{keyword}={match['literal']}"
    if match["text"]:
        return f'{keyword}="{match["text"]}"'
    return f"{keyword}=True" if flag in SWITCHES else f"`{keyword}`"


def worded(message: str) -> str:
    """Spell the options in a message as its reader would type them."""
    return message if _commands_running else _OPTION.sub(_as_keyword, message)


def flag_of(keyword: str) -> str:
    """Give the flag of a keyword, for a message that names an option which the caller gave."""
    flags = {keyword: flag for flag, keyword in RENAMED.items()}
    return "--" + flags.get(keyword, keyword.replace("_", "-"))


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
