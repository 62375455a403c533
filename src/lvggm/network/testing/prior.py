"""What is known of the pairs before their test."""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array

_NO_PAIRS = np.empty(0, int)


class Prior(NamedTuple):
    """The sorted `listed` pairs have `strata` from 1, and all other pairs are stratum 0.

    The data decides how likely an edge is in each stratum, so a useless list costs little. The
    test's regressions always hold the `required` pairs. The `wanted` ones are tested in any case.
    Among many variables, the first passes look only at the `promising` ones of an earlier scan.
    """

    listed: Array = _NO_PAIRS
    strata: Array = _NO_PAIRS
    required: Array = _NO_PAIRS
    wanted: Array = _NO_PAIRS
    promising: Array | None = None

    def strata_of(self, pairs: Array) -> Array:
        """Return the stratum of each of the `pairs`, which must hold all listed ones."""
        result = np.zeros(len(pairs), int)
        result[np.searchsorted(pairs, self.listed)] = self.strata
        return result

    def split_by(self, likely: Array) -> "Prior":
        """Give the `likely` pairs two new strata: those that were listed already, and the rest."""
        listed = np.union1d(self.listed, likely)
        strata, is_likely = self.strata_of(listed), np.isin(listed, likely)
        strata[is_likely] = self.strata.max(initial=0) + 1 + (strata[is_likely] > 0)
        return self._replace(listed=listed, strata=strata)


def ranked(pairs: Array, scores: Array, size: int) -> Prior:
    """Cut the sorted `pairs` into strata by their `scores`: the best p/2, and then doubling."""
    places = np.argsort(np.argsort(-scores, kind="stable")) + 1
    return Prior(pairs, 1 + np.ceil(np.log2(2 * places / size)).clip(0).astype(int))
