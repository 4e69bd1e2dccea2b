"""Tasks and metrics for any reconstruction method."""
