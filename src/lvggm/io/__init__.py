"""Read a table as its owner saved it: bytes → cells (a grid) → layout → table."""
