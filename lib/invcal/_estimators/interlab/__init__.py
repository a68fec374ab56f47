"""The two-component model of Rocke and Lorenzato, for one laboratory or many.

Start at fit.py, and at lines.py for the default interval. The chapters many-laboratories and
interlab-coverage teach them.
"""
