"""Refuse at once what cannot fit in memory."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_NEGLIGIBLE = 2**22  # Looking up the limits would cost more than such work.
_THREADS = 500_000_000  # Addresses that threads reserve and hardly use. `ulimit -v` counts them.


class TooLarge(ValueError):
    """A task needs more memory than is free."""


def available_bytes() -> int:
    """Return the free memory, within the process's own limit and those of its control groups."""
    limits = [psutil.virtual_memory().available, *_cgroup_room()]
    if hasattr(psutil, "RLIMIT_AS") and (own := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room = own - psutil.Process().memory_info().vms
        limits.append(room - min(_THREADS, room // 2))
    return max(min(limits), 0)


def check_fits(needed: float, task: str, mend: str) -> None:
    """Raise `TooLarge` unless `needed` bytes are free. It names the `task` and the `mend`."""
    if needed > _NEGLIGIBLE and needed > (free := available_bytes()):
        raise TooLarge(
            f"{task} needs about {needed / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are "
            f"free. {mend}"
        )


def check_dense_fits(size: int, matrices: float, task: str) -> None:
    """Raise unless there is room for so many p×p arrays."""
    mend = "Use fewer variables, or the default fit and its sparse attributes, which need no p×p."
    check_fits(8 * matrices * size**2, f"{task} of {size} variables", mend)


def _cgroup_room() -> Iterator[int]:
    """Containers limit the root group; Slurm and systemd limit one between it and the process."""
    lines = ["0::/", "1:memory:/"]
    with suppress(OSError):
        lines += _MEMBERSHIP.read_text().splitlines()
    for _, controllers, place in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        base, name = (_CGROUPS / "memory", "limit_in_bytes") if controllers else (_CGROUPS, "max")
        for group in [Path(place.lstrip("/")), *Path(place.lstrip("/")).parents]:
            with suppress(OSError, ValueError):
                limit = int((base / group / f"memory.{name}").read_text())
                yield limit - _held(base / group / "memory.stat")


def _held(statistics: Path) -> int:
    """Return a group's anonymous memory. Its cached files give way when more is needed."""
    with suppress(OSError, ValueError):
        counts = dict(line.split() for line in statistics.read_text().splitlines())
        return int(counts.get("anon", counts.get("total_rss", 0)))
    return 0
