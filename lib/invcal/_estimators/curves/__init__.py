"""Calibration curves: their forms and weights, their fit and its tests, and reading them backwards.

Start at fit.py, model.py, curve.py and inversion.py. The chapters reading-a-curve, replicates,
weighted-calibration and logistic-curves teach them.
"""
