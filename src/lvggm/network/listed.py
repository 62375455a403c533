"""What is known of the edges beforehand: a list of likely, required and forbidden pairs."""

from typing import NamedTuple

import numpy as np

from lvggm.linalg import Array
from lvggm.linalg.memory import check_fits

LIKELY, REQUIRED, FORBIDDEN = 1, 2, 3
_BYTES_PER_NEIGHBOUR_PAIR = 56


class ListedPairs(NamedTuple):
    """Pairs that the user listed, each with the `status` LIKELY, REQUIRED or FORBIDDEN.

    If the list `is_whole`, no other pair has an edge.
    """

    pairs: Array = np.empty(0, int)
    status: Array = np.empty(0, np.int8)
    is_whole: bool = False

    def having(self, status: int) -> Array:
        """Return the listed pairs that have this status."""
        return self.pairs[self.status == status]

    def of(self, pairs: Array) -> Array:
        """Return the status of each of these pairs, or 0 if it is not listed."""
        places = np.searchsorted(self.pairs, pairs)
        return np.r_[self.status, 0][places] * (np.r_[self.pairs, -1][places] == pairs)

    def among(self, kept: Array, size: int) -> "ListedPairs":
        """Return the list for the sorted variables that are `kept` of `size`, numbered from 0."""
        ends = np.array(np.divmod(self.pairs, size))
        is_kept = np.isin(ends, kept).all(axis=0)
        rows, columns = np.searchsorted(kept, ends[:, is_kept])
        return self._replace(pairs=rows * len(kept) + columns, status=self.status[is_kept])

    def check_memory(self, size: int) -> None:
        """Raise unless each of `size` variables can be regressed on its required neighbours."""
        required = self.having(REQUIRED)
        degrees = np.bincount(np.ravel(np.divmod(required, size)))
        check_fits(
            _BYTES_PER_NEIGHBOUR_PAIR * np.sum((degrees + 1.0) ** 2),
            f"Fitting the {len(required)} listed edges, up to {degrees.max(initial=0)} at one "
            "variable,",
            "Keep the surest pairs. Or give the list as a prior (--prior) of likely pairs, from "
            "which the tests choose.",
        )

    def check_bounded(self, size: int, dof: float) -> None:
        """Raise unless `dof` samples are sure to give the required edges a maximum likelihood.

        They are if no variable is left when those with fewer than `dof` edges are removed, again
        and again (Gross and Sullivant 2018).
        """
        ends = np.array(np.divmod(self.having(REQUIRED), size))
        while not (
            is_kept := (np.bincount(ends.ravel(), minlength=size) >= dof)[ends].all(axis=0)
        ).all():
            ends = ends[:, is_kept]
        if ends.size:
            raise ValueError(
                f"The list joins {len(np.unique(ends))} variables so densely that each has more "
                "edges among them than there are samples. The likelihood then has no maximum. "
                "List fewer pairs, or give them as a prior (--prior) of likely ones."
            )
