"""The choice of the edges, the rank and the modules."""
