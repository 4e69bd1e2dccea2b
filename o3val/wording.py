"""Text for a terminal: tables, and printable names."""

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Replace control codes, which a user's names and messages may hold, and which a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in text)


def printable_lines(text: str) -> str:
    """Do the same, but keep the line breaks."""
    return "\n".join(printable(line) for line in text.split("\n"))


def cell_text(cell: object) -> str:
    return f"{cell:.6g}" if isinstance(cell, float) else printable(str(cell))


def aligned(header: Sequence[str], rows: Iterable[Sequence]) -> list[str]:
    """Lay out a table as lines of text, with a rule below the header."""
    cells = [list(map(cell_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)) for row in (header, *cells)]
    lines.insert(1, "─" * len(lines[0]))
    return [line.rstrip() for line in lines]
