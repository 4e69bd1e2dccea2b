"""The main job from end to end, with a shorter fresh simulation."""

import html
import json
import re
import threading
from dataclasses import replace
from itertools import product
from pathlib import Path

import pytest

from o3val.report import figures, validation
from o3val.report.folder import ReportFolder
from o3val.validation.paper import fresh
from o3val.validation.paper import study as stored
from tests.support.checkout import ROOT


def test_validate_passes_and_writes_its_report(o3val, study, monkeypatch):
    monkeypatch.setattr(stored, "Study", lambda _: study)
    rows = o3val("validate --steps 600 --out report --json").rows
    results, page = json.loads(Path("report/results.json").read_text()), Path("report/report.html").read_text()
    assert rows == results["checks"] and len(rows) > 30 and all(row["passed"] for row in rows)
    assert {"name", "measured", "expected", "error"} <= set(rows[0])
    assert [row["energy"] for row in results["density"]] == list(range(4, 41))
    assert {"rho", "error", "exact"} <= set(results["density"][0])
    assert set(results["boxes"][0]) == {"name", "mL", "mt", "shift", "error", "predicted", "theory_error", "free"}
    quantities = "energy", "phase_shift", "weight"
    fields = {"name", "mL", "n"} | {form.format(name) for name in quantities for form in ("{}", "{}_error", "exact_{}")}
    assert all(set(row) == fields for row in results["levels"])
    assert [(row["name"], row["n"]) for row in results["levels"]][-4:] == [
        ("E4", 3),
        *product(["continuum"], [1, 2, 3]),
    ]
    old = json.loads((ROOT / "tests/regression/v0.1/results.json").read_text("utf-8"))
    assert all(set(old[name][0]) <= set(results[name][0]) for name in ("checks", "density", "density_star"))
    assert set(results["density_paper"][0]) == set(results["density_star"][0]) == set(results["density"][0])
    for analysis in results["ladder"]:
        top = results[analysis["list"]][-1]
        assert (top["rho"], top["error"]) == (analysis["rho"], analysis["error"]) and 0.5 < analysis["coverage"] <= 1
        assert f"Analysis {analysis['rung']} assumes {analysis['assumes']}." in html.unescape(page)
    assert len(list(Path("report").glob("*.pdf"))) == page.count("<figcaption>") == 14
    assert [row["particles"] for row in results["sectors"]] == [4, 6]
    assert set(results["density_fine"][0]) == set(results["density_smeared"][0])
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_a_one_percent_error_in_the_simulation_fails_validate(o3val, study, monkeypatch):
    a1 = study.ensembles["A1"]
    monkeypatch.setattr(fresh, "run_replicas", lambda *_: replace(a1, correlator=1.01 * a1.correlator))
    monkeypatch.setattr(validation, "fresh_pairs", lambda *_: None)
    monkeypatch.setattr(stored, "Study", lambda _: study)
    monkeypatch.setattr(fresh, "fresh_level_checks", lambda *_: [])
    monkeypatch.setattr(validation, "FIGURES", [figures.density, figures.boxes, figures.levels, figures.sectors])
    outcome = o3val("validate --out report")
    assert outcome.code == 1 and "FAILED" in Path("report/report.html").read_text()
    assert outcome.out.index("FAIL") < outcome.out.index("pass") and "3: ε → 0 with a smooth model" in outcome.out


def test_progress_counts_the_steps_and_the_analyses_and_an_interruption_stops_the_simulation(study, tmp_path):
    seen, threads = [], threading.active_count()

    def progress(done, total):
        seen.append((threading.current_thread() is threading.main_thread(), done / total))
        if seen[-1][0] and len({by_main for by_main, _ in seen}) == 2:
            raise KeyboardInterrupt

    folder = ReportFolder(tmp_path, [], command="validate", force=False)
    with pytest.raises(KeyboardInterrupt):
        validation.reproduce(study, folder, steps=10**6, seed=1, progress=progress)
    assert threading.active_count() == threads and 0 < max(fraction for _, fraction in seen) < 0.1
