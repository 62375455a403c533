"""The memory that a fit needs. docs/input.md states the same formula."""

from bisect import bisect

from lvggm.core import memory
from lvggm.inference.preparation.covariates import coding_of
from lvggm.inference.preparation.dependence import MOST_LAGGED
from lvggm.io.loaded import Loaded

# Bytes, fitted to measured peaks with a margin.
_BASE, _VARIABLE = 45e6, 5000  # The tiles of a scan, and the tests of each variable's likely pairs.
_SMALL_CELL = 400  # A tiny table does not fill the tiles.
_CELL, _LATENT_CELL = 48, 120
_DESIGN = 64  # For each sample and covariate.
_GAPPED_DESIGN = 56  # With missing values each variable has a q×q matrix of its own.
_GROUP, _GROUP_VARIABLE, _SHARED_BY_GROUPS = 9e6, 1200, 4
_PAIR = 128  # A penalised fit holds p×p matrices.


def needed(loaded: Loaded, size: int, n_groups: int, is_dense: bool) -> float:
    count, levels = len(loaded.table), coding_of(loaded.adjusted_for).values()
    terms = sum(1 if one is None else len(one) - 1 for one in levels)
    terms += size * (loaded.times is not None and size <= min(MOST_LAGGED, count / 3))
    total = min(_BASE, _PAIR * size**2 + _SMALL_CELL * count * size)
    total += _VARIABLE * size + _DESIGN * count * terms + _PAIR * size**2 * is_dense
    if loaded.is_exact:
        total += _CELL * count * size
    else:
        total += size * (_LATENT_CELL * count + _GAPPED_DESIGN * (terms + 1) ** 2)
    return total + bool(n_groups) * (n_groups + _SHARED_BY_GROUPS) * (
        _GROUP + _GROUP_VARIABLE * size
    )


def check_memory(loaded: Loaded, n_groups: int, is_dense: bool) -> None:
    def bytes_for(size: int) -> float:
        return needed(loaded, size, n_groups, is_dense)

    if (total := bytes_for(size := loaded.table.shape[1])) > (free := memory.available_bytes()):
        most = max(bisect(range(size), 0.8 * free, key=bytes_for) - 1, 2)
        raise ValueError(
            f"Fitting {size} variables needs about {total / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Keep the most variable ones with --top {most} or fewer."
        )
