"""How often the pairs of each stratum have no edge, or an edge of each size and sign.

A pair's z is normal with unit variance, around zero or around one of a few effects. The shares of
these are learnt from all other pairs, so that a pair's z does not raise its own prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from lvggm.linalg import Array
from lvggm.linalg.threads import in_threads

# A smaller effect could not be told from a null that is a little too narrow.
_SIZES = 1.5 * np.sqrt(2) ** np.arange(7)
EFFECTS = np.r_[0, _SIZES, -_SIZES]
_PRIOR_EDGES = 4  # More finds a first edge sooner, also in noise.
_PRIOR = np.r_[1, EFFECTS[1:] ** -2 / np.sum(EFFECTS[1:] ** -2)]
_POOLED_EDGES = 0.2  # More draws each stratum towards the others, and wastes what it knows.
_BINS = 100  # On each side of zero, up to the largest effect.
_STEPS = 200
_PART = 2**13  # Pairs whose odds stay in the cache.


class Mixture(NamedTuple):
    """`odds` has, for a pair in each stratum and bin of z, those of each effect against none."""

    odds: Array

    def log_odds(self, z: Array, strata: Array, counted: Array | None = None) -> Array:
        """Return the log odds that each pair has no edge. `counted` is its z in the fit."""
        cells = _cells(z if counted is None else counted, strata)

        def of(part: slice) -> Array:
            near = np.clip(z[part], -2 * _SIZES[-1], 2 * _SIZES[-1])
            likely = np.exp(near[:, None] * EFFECTS[1:] - EFFECTS[1:] ** 2 / 2)
            return -np.log(np.vecdot(self.odds[cells[part]], likely)) - np.abs(z[part] - near)

        parts = [slice(start, start + _PART) for start in range(0, len(z) + 1, _PART)]
        return np.concatenate(in_threads(of, parts))


def fit(z: Array, strata: Array, n_pairs: int, cut: float) -> Mixture:
    """Fit to all of `n_pairs` by EM. Those not given are of stratum 0, and have |z| < `cut`."""
    is_given, n_strata = (strata > 0) | (np.abs(z) >= cut), strata.max(initial=0) + 1
    sizes = np.bincount(_cells(z, strata)[is_given], minlength=n_strata * (2 * _BINS + 1))
    cells = np.flatnonzero(sizes)
    which, centres = _centres(cells)
    inside = ndtr(cut - EFFECTS) - ndtr(-cut - EFFECTS) + (cut == 0)
    likely = np.vstack([np.exp(-((centres[:, None] - EFFECTS) ** 2) / 2), inside])
    which, amounts = np.r_[which, 0], np.r_[sizes[cells], n_pairs - is_given.sum()]
    members = (which == np.arange(n_strata)[:, None]) * amounts.astype(float)
    shares = np.eye(1, len(EFFECTS)).repeat(len(which), axis=0)
    for _ in range(_STEPS):
        shares = _normalized(_weights(members @ shares, which, shares) * likely)
    # A pair that later moves to an empty bin takes its shares from the nearest full ones.
    everywhere = np.arange(len(sizes))
    own = np.array([np.interp(everywhere, np.r_[cells, len(sizes)], part) for part in shares.T]).T
    weights = _weights(members @ shares, _centres(everywhere)[0], own)
    return Mixture(weights[:, 1:] / weights[:, :1])


def _weights(counts: Array, strata: Array, own: Array) -> Array:
    """Return the prior of pairs in these strata: the counts without them, and a little of all."""
    pool = np.maximum(counts.sum(axis=0) - own, 0)
    pool += _PRIOR_EDGES * _PRIOR
    pool *= _POOLED_EDGES / pool[:, 1:].sum(axis=1, keepdims=True)
    return np.maximum(counts[strata] - own, 0) + pool


def _cells(z: Array, strata: Array) -> Array:
    bins = np.rint(np.clip(z / _SIZES[-1], -1, 1) * _BINS).astype(int)
    return strata * (2 * _BINS + 1) + bins + _BINS


def _centres(cells: Array) -> tuple[Array, Array]:
    strata, bins = np.divmod(cells, 2 * _BINS + 1)
    return strata, (bins / _BINS - 1) * _SIZES[-1]


def _normalized(rows: Array) -> Array:
    return rows / rows.sum(axis=-1, keepdims=True)
