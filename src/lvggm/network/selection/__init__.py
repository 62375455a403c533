"""Model selection: the number of hidden variables, and a first guess of the edges."""
