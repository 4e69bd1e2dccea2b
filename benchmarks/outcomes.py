"""`python -m benchmarks.outcomes [METHOD ...]`: the table of docs/validate.md. The peers must be installed."""

import sys
from pathlib import Path

import numpy as np

import o3val

EXAMPLES = Path(__file__).parents[1] / "examples"
METHODS = {name: name for name in ("hlt", "hlt-calibrated", "bounds", "tsvd", "bayes", "bayes-smooth")} | {
    "ridge": f"{EXAMPLES}/my_method.py:ridge",
    "chebyshev": f"{EXAMPLES}/chebyshev_method.py:chebyshev",
    "fredipy": f"{EXAMPLES}/fredipy_method.py:method",
    "ana_cont": f"{EXAMPLES}/ana_cont_method.py:method",
}
SHORT_NAMES = "the exact density", "honesty", "the changed density", "the change", "sharpness", "the box"


def row(name: str) -> str:
    verdict = o3val.validate(METHODS[name], seed=1, consecutive=name == "chebyshev", timeout=120)
    if not verdict.curves:
        return f"| `{name}` | {verdict.checks[0].reason.splitlines()[0]} |"
    failed = [short for short, check in zip(SHORT_NAMES, verdict.checks, strict=False) if not check.passed]
    plain = verdict.curves["plain"]
    cells = [
        f"`{name}`",
        f"fails {', '.join(failed)}" if failed else "passes",
        f"{verdict.checks[1].measured:.0%}",
        str(verdict.error_factor),
        f"{np.median(plain.error / plain.exact):.1%}",
        f"{np.abs(verdict.curves['box'].pulls).max():.1f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    print("| Method | Verdict | Within 2σ | Factor that its errors need | Median error | Worst pull in the box |")
    print("|---" * 6 + "|")
    for each in sys.argv[1:] or METHODS:
        print(row(each), flush=True)
