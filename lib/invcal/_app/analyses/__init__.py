"""From a table of readings to results: what the commands and the report both run."""
