"""A map of the variables: where each lies, what its neighbourhood is called, and the figure."""
