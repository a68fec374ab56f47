"""Many plates in one file: those of one design are fitted and read together."""
