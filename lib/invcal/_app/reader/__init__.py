"""From a user's files to one table, with a row for each reading."""
