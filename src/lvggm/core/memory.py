"""Refuse at once what cannot fit in memory."""

from contextlib import suppress
from pathlib import Path

import psutil

_MATRICES = 16  # p×p arrays alive at the peak of a search, with a margin.
_TABLES = 8
_BYTES_PER_CHARACTER = 20  # Each cell is a Python string while a file is parsed.


def available_bytes() -> int:
    """Return the free memory, within a container's limit and the process's own."""
    limits = [psutil.virtual_memory().available]
    for name in ["memory.max", "memory/memory.limit_in_bytes"]:
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if hasattr(psutil, "RLIMIT_AS") and (own := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(own - psutil.Process().memory_info().vms)
    return min(limits)


def check_file_fits(n_bytes: int) -> None:
    if (needed := _BYTES_PER_CHARACTER * n_bytes) > (free := available_bytes()):
        raise ValueError(
            f"Reading it needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are "
            "free. Save fewer variables in the file, or use a larger machine."
        )


def check_fit_fits(n_samples: int, size: int) -> None:
    needed, free = 8 * size * (_MATRICES * size + _TABLES * n_samples), available_bytes()
    if needed > free:
        most = int(0.9 * size * min((free / needed) ** 0.5, free / needed * size / n_samples))
        raise ValueError(
            f"Fitting {size} variables needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Keep the most variable ones with --top {max(most, 2)} "
            "or fewer."
        )
