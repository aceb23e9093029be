"""Files of named arrays: MATLAB, NumPy and OpenSignals HDF5."""
