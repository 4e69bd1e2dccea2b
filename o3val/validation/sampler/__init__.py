"""The test of anyone's Monte Carlo, as `o3val check-spins` runs it."""
