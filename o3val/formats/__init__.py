"""Reading and writing correlators, ensembles and results."""
