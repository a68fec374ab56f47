"""``invcal estimate`` on a table that states its uncertainties."""
