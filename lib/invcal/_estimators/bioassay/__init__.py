"""Doses and potencies: probit and logit lines, parallel lines and curves, and slope ratios.

Start at quantal.py or parallel.py. The chapters quantal-assays, potency and slope-ratio teach them.
"""
