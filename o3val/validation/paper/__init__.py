"""The paper's test: our ensembles and HLT against the exact results, as `o3val validate` runs it."""
