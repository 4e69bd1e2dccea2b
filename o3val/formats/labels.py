"""Telling the names of correlators from the numbers of configurations, in tags, titles and dataset names."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from fnmatch import fnmatchcase

import numpy as np

from o3val.types import Array

COUNTER_WORDS = "cfg|configuration|config|conf|cnfg|trajectory|traj|sample|meas|bin|job|run|stream|replica|chain"
_COUNTED = re.compile(
    rf"(?<![a-z])((?:{COUNTER_WORDS}|part|block)(?:_?id)?[\s:=#._-]*)(?:\d+|(?<=\W)[a-z]\b)", re.IGNORECASE
)
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


def without_counted(label: str) -> str:
    """With * for what follows a word such as `cfg` or `stream`."""
    return _COUNTED.sub(r"\1*", label)


def without_counters(labels: Collection[str]) -> Array:
    """Each label with * for the numbers that count configurations: those that never repeat under one name."""
    names, groups = np.array(labels, object), defaultdict(list)
    if len(set(labels)) < 3:
        return names
    for i, parts in enumerate(map(_NUMBER.split, labels)):
        groups[tuple(parts[::2])].append((i, parts))
    for members in groups.values():
        rows = [parts for _, parts in members]
        tallies = {k: Counter(row[k] for row in rows).values() for k in range(1, len(rows[0]), 2)}
        most = max(map(len, tallies.values()), default=0)
        # A time stamp may repeat by chance, and a momentum does so evenly.
        counters = {k for k, n in tallies.items() if len(n) == most or (2 * len(n) > most and min(n) < max(n))}
        if most >= 3 and len(set(map(tuple, rows))) == len(rows):
            for i, parts in members:
                names[i] = "".join("*" if k in counters else part for k, part in enumerate(parts))
    return names


def matching(names: Collection[str], key: str) -> list[str]:
    """`key` itself; or the one name of which it is a word, or else a part; or all that its pattern matches."""
    if key in names:
        return [key]
    for pattern in rf"(?<![\w.]){re.escape(key)}(?![\w.])", rf"(?<![\d.]){re.escape(key)}(?!\.?\d)":
        if len(found := [name for name in names if re.search(pattern, name)]) == 1:
            return found
    return [name for name in names if fnmatchcase(name, key)]
