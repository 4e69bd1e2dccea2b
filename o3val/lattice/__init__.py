"""Cluster Monte Carlo of the O(3) model."""
