"""Runs that write files: Monte Carlo with its checkpoints, campaigns, and the exact tables."""
