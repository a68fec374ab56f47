"""An analysis as a table, CSV, JSON, a figure or a report."""
