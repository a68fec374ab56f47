"""Two ways to allow for what a sample does to its own signal."""
