"""Solvers that minimise F(Θ) = −log det Θ + ⟨Θ, C⟩ over precisions Θ = S + σL.

C is a p × p covariance, S is sparse, L is positive semidefinite of low rank, and the sign σ is −1
for hidden variables. In `low_rank` S is known, as in Soltani and Hegde (2017). In `sparse_low_rank`
it is fitted too. The modules beside them hold what all solvers share.
"""
