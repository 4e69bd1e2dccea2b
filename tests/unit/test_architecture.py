"""Imports run only downwards, and the three parts that check each other never meet."""

import re
from pathlib import Path

import o3val

LAYERS = [["cli", "__main__"], ["report"], ["validation"], ["scoring"], ["analysis"], ["exact", "lattice", "hlt"]]


def test_imports_run_only_downwards():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    root = Path(o3val.__file__).parent
    for path in root.rglob("*.py"):
        home = path.relative_to(root).parts[0].removesuffix(".py")
        for used in set(re.findall(r"from o3val(?:\.| import )(\w+)", path.read_text())) & set(depth) - {home}:
            assert depth[used] > depth.get(home, 99) or home == "__main__", f"{path.name} imports {used}"
