"""Certified bounds on smeared densities, from positivity alone."""
