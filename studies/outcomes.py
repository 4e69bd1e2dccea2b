"""`python -m studies.outcomes [METHOD ...]`: the table of docs/validate.md. The peers must be installed."""

import sys
from pathlib import Path

import numpy as np

import o3val
from o3val.check import named
from o3val.validation.method.questions import WIDTHS
from o3val.validation.method.verdict import PASSES, WidthVerdict

EXAMPLES = Path(__file__).parents[1] / "examples"
METHODS = {name: name for name in ("hlt", "hlt-calibrated", "bounds", "tsvd", "bayes", "bayes-smooth")} | {
    "ridge": f"{EXAMPLES}/my_method.py:ridge",
    "chebyshev": f"{EXAMPLES}/chebyshev_method.py:chebyshev",
    "maxent": f"{EXAMPLES}/maxent_method.py:method",
    "fredipy": f"{EXAMPLES}/fredipy_method.py:method",
    "ana_cont": f"{EXAMPLES}/ana_cont_method.py:method",
}
SHORT_NAMES = {
    "exact density": "the exact density",
    "correct coverage": "coverage",
    "changed density": "the changed density",
    "recovers": "the change",
    "is precise": "precision",
    "small volume": "D1",
}


def _at_width(found: WidthVerdict) -> str:
    if not (found.reached and found.share):
        return found.outcome
    return f"{found.share.value:.0%}" + ("" if found.outcome == PASSES else "†")


def row(name: str) -> str:
    verdict = o3val.validate(METHODS[name], seed=1, consecutive=name == "chebyshev", timeout=120)
    if not verdict.curves:
        return f"| `{name}` | {named(verdict.checks, 'answers').reason.splitlines()[0]} |"
    checks = {short: check for words, short in SHORT_NAMES.items() for check in verdict.checks if words in check.name}
    failed = [short for short, check in checks.items() if not check.passed]
    plain = verdict.curves["plain"]
    cells = [
        f"`{name}`",
        f"fails {', '.join(failed)}" if failed else "passes",
        *map(_at_width, verdict.by_width),
        str(verdict.error_factor),
        f"{np.median(plain.error / plain.exact):.1%}",
        f"{np.abs(verdict.curves['box'].pulls).max():.1f}" if "D1" in checks else "not reached",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    widths = [f"ε = {width:g}" for width in WIDTHS]
    header = ["Method", "Verdict", *widths, "Largest factor", "Median error", "Worst pull on D1"]
    print(f"| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    for each in sys.argv[1:] or METHODS:
        print(row(each), flush=True)
