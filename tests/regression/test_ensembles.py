"""reference_data/ against its manifest and its campaign."""

import json
from dataclasses import asdict

from o3val import read_ensemble, reference
from o3val.formats.stored.ownership import checksum
from o3val.runs.campaign import read_campaign
from o3val.validation.paper.published import GEOMETRIES


def test_manifest_describes_every_file():
    manifest = json.loads((reference.DIRECTORY / "manifest.json").read_text("utf-8"))
    files = [path for path in reference.DIRECTORY.iterdir() if path.name != "manifest.json"]
    found = {path.name: checksum(path.read_bytes()) for path in files}
    assert found == {name: entry["sha256"] for name, entry in manifest.items()}
    assert all(entry["origin"] and entry["command"] for entry in manifest.values())
    assert sum(path.stat().st_size for path in files) < 18e6


def test_campaign_file_describes_the_stored_ensembles():
    plans = read_campaign(reference.DIRECTORY / "campaign.toml")
    for name in plans:
        ensemble = read_ensemble(reference.DIRECTORY / f"{name}.h5")
        stored = asdict(ensemble.parameters) | {"size": (ensemble.parameters.L, ensemble.parameters.T)}
        assert plans[name] == {key: stored[key] for key in plans[name]}
    full = read_campaign(reference.DIRECTORY / "campaign-full.toml")
    assert all(full[name][key] == plans[name][key] for name in GEOMETRIES for key in ("size", "beta"))
