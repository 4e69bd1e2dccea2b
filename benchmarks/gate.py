"""`make bench-check BASE=…`: fail if the working tree's cluster updates are slower than those of a commit.

Two processes, one for each side, take turns at short bursts on one core. That removes the drift of the machine. But now
and then a process is slow for its whole life, so the ratio is the median over several pairs of them. Pairs are added
for each workload until the median's confidence interval lies on one side of the limit, or one is surely slower.

The exit status is 0 for a pass, 1 for a slowdown, and 2 if a side cannot be built or run.
"""

import io
import itertools
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import quantile_test

from .sides import BURSTS, ROOT, CannotRun, Side
from .workloads import in_turns

LIMIT = 1.05
TURNS = 12  # in each pair of processes
FEWEST_PAIRS = 7
SECONDS = 165  # after which no further pair is started, once there are the fewest
DOUBT = 0.02  # the chance that the true median lies below the interval, and that it lies above


class Ratio(NamedTuple):
    median: float
    low: float
    high: float
    pairs: int

    @classmethod
    def of(cls, ratios: list[float]) -> "Ratio":
        """The interval is that of the sign test, which assumes nothing about the distribution."""
        low, high = quantile_test(ratios).confidence_interval(1 - 2 * DOUBT)
        return cls(float(np.median(ratios)), float(low), float(high), len(ratios))

    @property
    def verdict(self) -> str:
        if self.low > LIMIT:
            return "SLOWER"
        if self.high > LIMIT:
            return "in doubt"
        return "faster" if self.high < 1 else "pass"


def _git(*arguments: str) -> bytes:
    run = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True)
    if run.returncode:
        raise CannotRun(f"the base cannot be built. Name a commit that has o3val/. {run.stderr.decode().strip()}")
    return run.stdout


def _checked_out(base: str) -> Path:
    """Give a folder with the commit's o3val/. It is kept, and with it the compiled code."""
    tree = ROOT / ".asv" / "gate" / _git("rev-parse", "--verify", f"{base}:o3val").decode().strip()
    if not tree.exists():
        tree.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=tree.parent))
        zipfile.ZipFile(io.BytesIO(_git("archive", "--format=zip", base, "o3val"))).extractall(unfinished)
        unfinished.rename(tree)
    return tree


def _source(tree: Path) -> dict[Path, list[bytes]]:
    return {path.relative_to(tree): path.read_bytes().splitlines() for path in (tree / "o3val").rglob("*.py")}


def one_pair(trees: dict[str, Path], spins_file: Path, workloads: Iterable[str] = BURSTS) -> dict[str, np.ndarray]:
    """Time each workload in a new process for each of two versions. Returns the seconds of each, as turns x 2."""
    first, second = (Side(name, tree, spins_file) for name, tree in trees.items())
    with closing(first), closing(second):
        first.answer(), second.answer()
        return {name: in_turns(first.timer(name), second.timer(name), TURNS) for name in workloads}


def measure(trees: dict[str, Path]) -> dict[str, Ratio]:
    """Give the first version's time over the second's, for each workload."""
    end = time.monotonic() + SECONDS
    by_pair = {name: [] for name in BURSTS}
    in_doubt = list(BURSTS)
    with tempfile.TemporaryDirectory() as folder:
        spins_file = Path(folder, "spins.npy")
        one_pair(trees, spins_file, [])  # which compiles, and makes the spins
        for pairs in itertools.count(1):
            for name, seconds in one_pair(trees, spins_file, in_doubt).items():
                by_pair[name].append(np.median(seconds[:, 0] / seconds[:, 1]))
            if pairs < FEWEST_PAIRS:
                continue
            ratios = {name: Ratio.of(found) for name, found in by_pair.items()}
            in_doubt = [name for name, ratio in ratios.items() if ratio.verdict == "in doubt"]
            if not in_doubt or time.monotonic() > end or any(each.verdict == "SLOWER" for each in ratios.values()):
                return ratios


def main(base: str) -> int:
    try:
        tree = _checked_out(base)
        if _source(tree) == _source(ROOT):
            print(f"The working tree has the same source as {base}, so there is nothing to time.")
            return 0
        print(f"Timing the working tree against {base}. The first time, both have to be compiled.", flush=True)
        ratios = measure({"the working tree": ROOT, base: tree})
    except CannotRun as error:
        print(f"No verdict on the speed: {error}", file=sys.stderr)
        return 2
    print(f"CPU time over that of {base}, with its {1 - 2 * DOUBT:.0%} interval:")
    for name, ratio in ratios.items():
        interval = f"{ratio.median:.3f} ({ratio.low:.3f} to {ratio.high:.3f})"
        print(f"  {name:42} {interval}, from {ratio.pairs} pairs of processes: {ratio.verdict}")
    slower = [name for name, ratio in ratios.items() if ratio.verdict == "SLOWER"]
    print(f"FAILED: more than {LIMIT - 1:.0%} slower." if slower else f"Passed: none is surely {LIMIT - 1:.0%} slower.")
    return int(bool(slower))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
