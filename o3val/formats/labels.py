"""What the names in a file mean: correlators, errors, the numbers of configurations, or Matsubara frequencies."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from fnmatch import fnmatchcase

import numpy as np

from o3val.formats.table import in_full
from o3val.types import Array

COUNTER_WORDS = "cfg|configuration|config|conf|cnfg|trajectory|traj|sample|meas|bin|job|run|stream|replica|chain"
ERROR_WORDS = "err|error|stderr|sem|std|stdev|stddev|sdev|unc"
VALUE_WORDS = "value|val|mean|avg|average"
_COUNTED = re.compile(
    rf"(?<![a-z])((?:{COUNTER_WORDS}|part|block)(?:_?id)?[\s:=#._-]*)(?:\d+|(?<=\W)[a-z]\b)", re.IGNORECASE
)
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")
_OMEGA = r"(\\?omega|ω|\\?nu|ν|w)"
_MATSUBARA = re.compile(rf".*matsubara.*|i[_*]?{_OMEGA}(_?[nm]|_?\d+)?|{_OMEGA}_?[nm]", re.IGNORECASE)
ONLY_TIMES = "but o3val takes Euclidean times only. Give the correlator as a function of time"


def without_counted(label: str) -> str:
    """Return the label with * for what follows a word such as `cfg` or `stream`."""
    return _COUNTED.sub(r"\1*", label)


def _counters(columns: list[tuple[str, ...]]) -> list[int]:
    """Return the columns of numbers that count, for labels that are split into words and numbers in turn."""
    tallies = {k: Counter(columns[k]).values() for k in range(1, len(columns), 2)}
    most = max(map(len, tallies.values()), default=0)
    if most < 3 or len(set(zip(*columns, strict=True))) < len(columns[0]):
        return []
    # A time stamp may repeat by chance, and a momentum does so evenly.
    return [k for k, n in tallies.items() if len(n) == most or (2 * len(n) > most and min(n) < max(n))]


def without_counters(labels: Collection[str]) -> Array:
    """Return each label with * for the numbers that count configurations: those that never repeat under one name."""
    names = np.array(labels, object)
    groups = defaultdict(list)
    if len(set(labels)) < 3:
        return names
    for i, parts in enumerate(map(_NUMBER.split, labels)):
        groups[tuple(parts[::2])].append((i, *parts))
    for members in groups.values():
        places, *columns = zip(*members, strict=True)
        for k in _counters(columns):
            columns[k] = ("*",) * len(places)
        names[list(places)] = list(map("".join, zip(*columns, strict=True)))
    return names


def counted_in(names: list[str]) -> list[Array]:
    """Return each of the numbers that differ between names of one form, with its value in each name."""
    columns = np.array([_NUMBER.findall(name) for name in names], float).T
    return [column for column in columns if np.ptp(column)]


def matching(names: Collection[str], key: str) -> list[str]:
    """Return `key` itself; or the one name of which it is a word, or else a part; or all that its pattern matches."""
    key = in_full(names, key)
    if key in names:
        return [key]
    for pattern in rf"(?<![\w.]){re.escape(key)}(?![\w.])", rf"(?<![\d.]){re.escape(key)}(?!\.?\d)":
        found = [name for name in names if re.search(pattern, name)]
        if len(found) == 1:
            return found
    return [name for name in names if fnmatchcase(name, key)]


def is_matsubara(name: str) -> bool:
    return bool(_MATSUBARA.fullmatch(re.sub(r"[${}#:]", "", name[:100])))
