"""Read a table as its owner saved it: file → rows of cells → numbers → named table."""
