"""Telling the names of correlators from the numbers of configurations, in tags, titles and dataset names."""

import re
from collections import defaultdict
from collections.abc import Sequence

from o3val.types import Array

_NUMBER = re.compile(r"(\d+(?:\.\d+)?)")


def without_counters(labels: Sequence[str] | Array) -> list[str]:
    """Each label with * for the numbers that count configurations: those that never repeat under one name."""
    if len(set(labels)) < 3:
        return list(labels)
    names, groups = list(labels), defaultdict(list)
    for i, parts in enumerate(map(_NUMBER.split, labels)):
        groups[tuple(parts[::2])].append((i, parts))
    for members in groups.values():
        rows = [parts for _, parts in members]
        variety = {k: len({row[k] for row in rows}) for k in range(1, len(rows[0]), 2)}
        most = max(variety.values(), default=0)
        counters = {k for k, count in variety.items() if 2 * count > most}  # a time stamp may repeat by chance
        if most >= 3 and len(set(map(tuple, rows))) == len(rows):
            for i, parts in members:
                names[i] = "".join("*" if k in counters else part for k, part in enumerate(parts))
    return names


def matching(names: Sequence[str], key: str) -> str:
    """`key`, or the one name of which it is a part."""
    pattern = re.compile(rf"(?<![\w.]){re.escape(key)}(?![\w.])")
    found = [name for name in names if pattern.search(name)]
    return found[0] if key not in names and len(found) == 1 else key
