"""Each pair's chance of being an edge: one less its local false discovery rate (Efron 2004).

Without an edge z is N(0, 1). With one it is normal around zero too, with one of a few larger
variances. The shares of these components are learnt by EM, for each stratum of pairs.
"""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array

SMALLEST_EFFECT = 2.5  # Of z. A smaller one could not be told from a null that is a little wide.
PRIOR_SHARE = 0.1  # Of edges, before any pair is seen. It counts as ten pairs.
LENT_EDGES = 0.2  # More draws each stratum towards the others, and wastes what it knows.
_VARIANCES = 1 + np.r_[0, SMALLEST_EFFECT * 1.4 ** np.arange(9)] ** 2
_PRIOR = 10 * np.r_[1 - PRIOR_SHARE, np.full(9, PRIOR_SHARE / 9)]
_STEP, _LARGEST = 0.1, 37  # Bins of |z|, up to where the null's density underflows.
_CENTRES = (np.arange(round(_LARGEST / _STEP) + 1) + 1 / 2) * _STEP
_DENSITIES = np.exp(-(_CENTRES[:, None] ** 2) / 2 / _VARIANCES) / np.sqrt(_VARIANCES)
_ITERATIONS = 60


class Mixture(NamedTuple):
    """`shares` has a row for each stratum, with the null's share first."""

    shares: Array

    @property
    def prior_odds(self) -> Array:
        """The odds for an edge in each stratum, before the pair's own z is seen."""
        return self.shares[:, 1:].sum(axis=1) / self.shares[:, 0]

    def chances(self, z: Array, strata: Array) -> Array:
        """Return the posterior chance of an edge for each `z`, in its stratum."""
        table = 1 - self.shares[:, :1] * _DENSITIES[:, 0] / (self.shares @ _DENSITIES.T)
        places = strata * len(_CENTRES) + np.clip(np.abs(z) / _STEP - 1 / 2, 0, len(_CENTRES) - 1)
        return np.interp(places, np.arange(table.size), table.ravel())


def fit_mixture(z: Array, strata: Array, multiplicity: Array) -> Mixture:
    """Return the shares of largest posterior for these `z`, by EM.

    `strata` numbers each pair's stratum from 0, and a pair stands for `multiplicity` pairs.
    """
    shape = strata.max(initial=0) + 1, len(_CENTRES)
    bins = strata * shape[1] + (np.minimum(np.abs(z), _LARGEST) / _STEP).astype(int)
    counts = np.bincount(bins, multiplicity, np.prod(shape)).reshape(shape)
    shares = np.tile(_PRIOR / _PRIOR.sum(), (shape[0], 1))
    for _ in range(_ITERATIONS):
        expected = shares * (counts / (shares @ _DENSITIES.T) @ _DENSITIES)
        pooled = expected.sum(axis=0) + _PRIOR
        shares = expected + LENT_EDGES * pooled / pooled[1:].sum()
        shares /= shares.sum(axis=1, keepdims=True)
    return Mixture(shares)
