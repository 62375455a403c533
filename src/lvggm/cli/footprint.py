"""The memory that a fit needs. docs/input.md states the same formula."""

from bisect import bisect

from lvggm.core import memory
from lvggm.io.loaded import Loaded

_TABLES, _MATRICES = 10, 16  # n×p and p×p arrays alive at the peak of a fit, with a margin.
_FOR_LATENT = 2  # More n×p arrays, for missing values and intervals.
_FOR_SCANS = 50e6  # Bytes, for the tiles of a scan and the list of tests.
_FOR_PAIRS = 1500  # Numbers for each variable, in the tests of its likely pairs.
_FOR_A_GROUP, _SHARED_BY_GROUPS = 1 / 4, 4  # Of the last two, and the comparison in such groups.


def needed(loaded: Loaded, size: int, n_groups: int, is_dense: bool) -> float:
    count, tables = len(loaded.table), _TABLES + _FOR_LATENT * (not loaded.is_exact)
    pairs = 8 * _MATRICES * size**2
    scans = min(pairs, _FOR_SCANS)
    groups = (n_groups + _SHARED_BY_GROUPS) * _FOR_A_GROUP * (scans + 8 * size * _FOR_PAIRS)
    rest = 8 * size * (tables * count + _FOR_PAIRS) + groups * (n_groups > 0)
    return (pairs if is_dense else scans) + rest


def check_memory(loaded: Loaded, n_groups: int, is_dense: bool) -> None:
    def bytes_for(size: int) -> float:
        return needed(loaded, size, n_groups, is_dense)

    if (total := bytes_for(size := loaded.table.shape[1])) > (free := memory.available_bytes()):
        most = max(bisect(range(size), 0.8 * free, key=bytes_for) - 1, 2)
        raise ValueError(
            f"Fitting {size} variables needs about {total / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Keep the most variable ones with --top {most} or fewer."
        )
