"""Solvers for L when S is known: one method a file, all on the problem in `whitened`."""
