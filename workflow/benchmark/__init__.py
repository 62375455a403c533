"""Speed and memory, in units of one full `eigh` of the same size."""
