"""The test of anyone's reconstruction method, as `o3val validate --method` runs it."""
