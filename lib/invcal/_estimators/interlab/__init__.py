"""The two-component model of Rocke and Lorenzato, for one laboratory or many."""
