"""The chain from the stored ensembles to ρ(E), and its verdicts."""
