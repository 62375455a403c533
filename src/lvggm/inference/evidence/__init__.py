"""A statistic for each pair, its variance, and the way from statistics to q-values."""
