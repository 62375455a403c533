"""The maximum-likelihood fit of given edges and a given number of hidden variables."""
