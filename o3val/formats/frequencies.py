"""Refusing a function of frequency. Its evenly spaced points would pass for times, and give a wrong answer."""

import re
from collections.abc import Iterable, Sequence

from o3val.errors import InputError
from o3val.formats.text.grid import role

_OMEGA = r"(\\?omega|ω|\\?nu|ν|w)"
_MATSUBARA = re.compile(rf".*matsubara.*|i[_*]?{_OMEGA}(_?[nm]|_?\d+)?|{_OMEGA}_?[nm]", re.IGNORECASE)
_FREQUENCY = re.compile(r"\\?omega|ω|freq|frequency", re.IGNORECASE)
ONLY_TIMES = "but o3val takes Euclidean times only. Give the correlator as a function of time"


def is_matsubara(name: str) -> bool:
    return bool(_MATSUBARA.fullmatch(re.sub(r"[${}#:]", "", name[:100])))


def refuse_frequencies(header: Sequence[str], comments: Iterable[str]) -> None:
    """Refuse a table whose `header`, or a comment above it, names frequencies, unless a column is the time."""
    if any(role(name) == "t" for name in header):
        return
    words = [word for comment in comments for word in re.split(r"[\s,;|()\[\]]+", comment[:10_000])]
    named = [word for word in (*header, *words) if is_matsubara(word)] + list(filter(_FREQUENCY.fullmatch, header[:1]))
    if named:
        raise InputError(
            f"its header has {named[0][:30]!r}, as for Matsubara frequencies, {ONLY_TIMES}. "
            "If it is one already, name its times in the header."
        )
