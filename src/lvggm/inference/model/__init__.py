"""A network and hidden variables, fitted for given edges and a given rank."""
