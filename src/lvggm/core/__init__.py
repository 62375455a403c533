"""What all solvers share: checks, the covariance, the likelihood and the iteration."""
