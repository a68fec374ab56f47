"""The application: from a user's files to results, for the command and its report."""
