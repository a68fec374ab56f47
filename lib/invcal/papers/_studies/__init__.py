"""Simulation studies: the runner, the tally that they all keep, and our audit of the library."""
