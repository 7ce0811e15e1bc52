"""Kernels and other arrays: text, NumPy, MATLAB and Matrix Market files."""
