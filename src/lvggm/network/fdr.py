"""From p-values to q-values."""

import numpy as np

from lvggm.linalg import Array

# Benjamini and Hochberg find a lone false edge in pure noise as often as the rate allows, and a
# lone edge is the one that gets over-read. It must pass this share of their level.
LONE = 0.4


def benjamini_hochberg(p_values: Array, n_tests: float) -> Array:
    """Return a q-value for each p-value, by the rule of Benjamini and Hochberg (1995).

    The k-th smallest p-value gets the least p₍ⱼ₎·`n_tests`/j over j ≥ k, where `LONE` stands for j
    = 1. The p-values may be only the smallest of all tests, which can only make the q-values too
    large.
    """
    order = np.argsort(p_values, kind="stable")
    places = np.arange(1.0, len(order) + 1)
    places[:1] = LONE if n_tests > 1 else 1
    result = np.empty(len(order))
    result[order] = np.minimum.accumulate((p_values[order] * n_tests / places)[::-1])[::-1]
    return np.minimum(result, 1)
