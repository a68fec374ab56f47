"""The estimators: one statistical idea a module, on NumPy and SciPy alone."""
