"""Find the pairs that are worth a test, and scan all of them as seldom as possible.

Among many variables a scan costs more than all else. So it keeps more pairs than were asked for,
and later rounds look at those and at the neighbours of neighbours. So do the first passes of
the final test, which then scans once more.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from lvggm.linalg import Array
from lvggm.linalg.gram import row_products
from lvggm.linalg.progress import Progress
from lvggm.linalg.scan import largest_products
from lvggm.network.model.model import Model
from lvggm.network.selection.pairs import correlation_at, union
from lvggm.network.selection.statistic import Residuals
from lvggm.network.testing.shortlist import MOST_TESTS

CONTENDERS = 8  # Pairs for each variable that are tested again whenever the edges change.
_MANY = 5000  # Among fewer variables, a scan costs no more than a look at the kept pairs.
_SPARE = 1.5  # Pairs near the floor drift across it as the model moves.
_LATER = 1.5  # Scans' worth of work that a fit does after this scan.


class _Kept(NamedTuple):
    """All pairs that passed `floor` under a model of this rank."""

    pairs: Array
    floor: float
    rank: int
    values: Array


class Scanner:
    """Finds the promising pairs. Among many variables, it remembers those of its last full scan."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress = progress or Progress()
        self._kept: _Kept | None = None

    def scan(self, residuals: Residuals, count: int) -> Array:
        """Return the pairs beyond the level that noise passes `count` times, up to twice as many.

        Among many variables it may lack a pair that only new edges have brought out.
        """
        samples, model, kept = residuals.samples, residuals.model, self._kept
        if count >= samples.n_pairs:
            return np.flatnonzero(~np.tri(samples.size, dtype=bool))
        floor, rows = _level(residuals, count), residuals.scanned()
        if samples.size < _MANY:
            return self._whole(residuals, rows, 2 * count, floor)[0]
        if kept is not None and kept.rank == model.rank and kept.values is samples.values:
            pairs = union(kept.pairs, _two_steps(model))
            ends = np.divmod(pairs, samples.size)
            sizes = residuals.noise.excess(*ends, np.abs(row_products(rows, rows, *ends)))
            found, lowest = _leading(pairs, sizes, 2 * count, floor)
            if lowest >= kept.floor:  # Or else pairs that were crowded out are due now.
                return found
        most = int(_SPARE * max(count, CONTENDERS * samples.size + len(model.edges), MOST_TESTS))
        pairs, sizes = self._whole(residuals, rows, 2 * most, _level(residuals, most))
        lowest = _leading(pairs, sizes, 2 * most, _level(residuals, most))[1]
        self._kept = _Kept(pairs, lowest, model.rank, samples.values)
        return _leading(pairs, sizes, 2 * count, floor)[0]

    def likely(self, model: Model) -> Array | None:
        """Return the pairs that may be correlated beside the hidden variables, or None for all."""
        if self._kept is None:
            return None
        return union(self._kept.pairs, model.edges, _two_steps(model))

    def _whole(
        self, residuals: Residuals, rows: Array, count: int, floor: float
    ) -> tuple[Array, Array]:
        on_block = self.progress.of(1, _LATER)
        return largest_products(rows, count, floor, residuals.noise.excess, on_block)


def _level(residuals: Residuals, count: int) -> float:
    samples = residuals.samples
    return correlation_at(count / samples.n_pairs, samples.dof - residuals.model.rank - 1)


def _leading(pairs: Array, sizes: Array, count: int, floor: float) -> tuple[Array, float]:
    """Return the pairs that pass the floor, once it is high enough to let about `count` pass."""
    if len(sizes) >= count:
        floor = max(floor, float(np.partition(sizes, -count)[-count]))
    return pairs[sizes >= floor], floor


def _two_steps(model: Model) -> Array:
    rows, columns = sp.triu(abs(model.sparse) @ abs(model.sparse), 1).coords
    return rows.astype(int) * model.size + columns
