"""`make bench-history` ends with this: it draws asv's results for the releases as docs/history.png."""

import json
import subprocess

import numpy as np

from o3val.plots.drawing import MARKERS, new_figure
from o3val.report.plotting import save
from tests.support.checkout import ROOT

LABELS = ["0.1.0", "0.2.0", "0.3.0", "0.4.0", "0.5.0", "0.6.0", "HEAD"]
UPDATES = {
    "multi-cluster step": "monte_carlo.track_multi_cluster_step_over_yardstick",
    "single-cluster update": "monte_carlo.track_single_cluster_update_over_yardstick",
    "multi-cluster update": "monte_carlo.track_multi_cluster_update_over_yardstick",
}
OTHERS = {
    "HLT, 1000 targets": "analysis.track_hlt_1000_targets_over_yardstick",
    "bounds, 50 targets": "analysis.track_bounds_50_targets_over_yardstick",
    "bayes, 50 targets": "analysis.track_bayes_50_targets_over_yardstick",
    "8 MB of text": "analysis.track_reading_a_value_on_each_line_over_yardstick",
}


def results_of(commit: str) -> dict[str, float]:
    """The newest results for a commit, with NaN for a benchmark that it lacks."""
    start = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True)[:8]
    newest = max(ROOT.glob(f".asv/results/*/{start}-*.json"), key=lambda path: path.stat().st_mtime)
    rows = json.loads(newest.read_text("utf-8"))["results"]
    return {name: np.array(row[0] or [None], float)[0] for name, row in rows.items()}


if __name__ == "__main__":
    history = [results_of(commit) for commit in (ROOT / "benchmarks/releases.txt").read_text().split()]
    figure, (left, right) = new_figure(2, height=3.8)
    for axes, benchmarks in (left, UPDATES), (right, OTHERS):
        for marker, (label, name) in zip(MARKERS, benchmarks.items(), strict=False):
            axes.plot(LABELS, [each.get(name, np.nan) for each in history], marker=marker, label=label)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    left.set(ylabel="time per site, over the yardstick's", ylim=(0, None))
    right.set(ylabel="time, over the yardstick's for 10⁶ sites", yscale="log")
    right.set_yticks([5, 10, 20, 50, 100], ["5", "10", "20", "50", "100"])
    right.minorticks_off()
    save(figure, ROOT / "docs/history.png", force=True)
