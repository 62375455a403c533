"""Model selection: the number of hidden variables, and a first guess of the edges.

`rank.py` compares the ranks, and `stepwise.py` gives each its edges. `pairs.py` has the quick test
by which edges enter and leave.
"""
