"""Convex solvers from the literature, for comparison. Each takes a `ConvexProblem`."""
