"""The default fit, on arrays alone. Start with `fit.py`.

There are n samples of p variables, and r hidden variables. The precision is

    Θ = S − UUᵀ + W,

where the sparse S (p × p) holds the edges, U is p × r, and W holds many small random entries, the
weak links. C is the correlation matrix of the samples.

Throughout, variables lie in rows and samples in columns. A `root` is any p × m matrix with
root·rootᵀ = C, so that no p × p matrix is needed. A pair of variables i < j is coded as the one
integer i·p + j, and `pairs` or `edges` is a sorted vector of such codes. A result for pairs has one
entry for each.
"""
