"""What a timing was taken on."""

import os
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from lvggm import __version__


def describe() -> dict[str, Any]:
    """Return the versions, the CPU, the BLAS and the thread count now in force.

    threadpoolctl cannot see or limit Apple's Accelerate, which may then use every core.
    """
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    names = {
        f"{p['internal_api']} {p['version']} {p.get('architecture', '')}".strip() for p in pools
    }
    return {
        "threads": max((pool["num_threads"] for pool in pools), default=os.cpu_count()),
        "cpu": _cpu(),
        "blas": "; ".join(sorted(names)) or "unknown",
        "versions": _versions(),
    }


@cache
def _versions() -> str:
    packages = [f"{name} {version(name)}" for name in ["numpy", "scipy", "cvxpy", "scs"]]
    return "; ".join([f"python {platform.python_version()}", f"lvggm {__version__}", *packages])


@cache
def _cpu() -> str:
    listing = Path("/proc/cpuinfo")
    for line in listing.read_text().splitlines() if listing.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
