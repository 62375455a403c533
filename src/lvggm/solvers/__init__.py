"""The solvers of the paper (`low_rank`), with S unknown, and from the literature."""
