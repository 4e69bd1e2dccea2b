"""The arrays of NumPy, HDF5 and pyerrors files."""
