"""What is known of the edges beforehand: a list of likely, required and forbidden pairs."""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits

LIKELY, REQUIRED, FORBIDDEN = 1, 2, 3
_BYTES_PER_NEIGHBOUR_PAIR = 56


class ListedPairs(NamedTuple):
    """The sorted `pairs` are i·p + j, and `status` indexes STATUSES. If the list `is_whole`, no
    other pair has an edge."""

    pairs: Array = np.empty(0, int)
    status: Array = np.empty(0, np.int8)
    is_whole: bool = False

    def having(self, status: int) -> Array:
        return self.pairs[self.status == status]

    def of(self, pairs: Array) -> Array:
        places = np.searchsorted(self.pairs, pairs)
        return np.r_[self.status, 0][places] * (np.r_[self.pairs, -1][places] == pairs)

    def among(self, kept: Array, size: int) -> "ListedPairs":
        """Number the pairs among the sorted variables that are `kept` of so many."""
        ends = np.array(np.divmod(self.pairs, size))
        is_kept = np.isin(ends, kept).all(axis=0)
        rows, columns = np.searchsorted(kept, ends[:, is_kept])
        return self._replace(pairs=rows * len(kept) + columns, status=self.status[is_kept])

    def check_memory(self, size: int) -> None:
        """Each variable is regressed on its neighbours, which takes a matrix among them."""
        required = self.having(REQUIRED)
        degrees = np.bincount(np.ravel(np.divmod(required, size)))
        check_fits(
            _BYTES_PER_NEIGHBOUR_PAIR * np.sum((degrees + 1.0) ** 2),
            f"Fitting the {len(required)} listed edges, up to {degrees.max(initial=0)} at one "
            "variable,",
            "Keep the surest pairs. Or give the list as a prior (--prior) of likely pairs, from "
            "which the tests choose.",
        )
