"""What every script needs: its log, its threads, its seeds, and objects from earlier jobs."""

import os
import pickle
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the thread limit reaches it)
from threadpoolctl import threadpool_limits


@contextmanager
def logged(job: Any, blas_threads: int = 1) -> Iterator[None]:
    """Send what is printed to the job's log, and limit BLAS.

    A timed job claims every core in order to run alone, so its `threads` are not those of BLAS.
    """
    with (
        Path(job.log[0]).open("w", buffering=1) as log,
        redirect_stdout(log),
        redirect_stderr(log),
        threadpool_limits(min(blas_threads, available_cores())),
    ):
        yield


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def derive_seed(seed: int, *keys: int | str) -> int:
    """Return a seed that depends only on the config's seed and on what is being drawn."""
    words = [int.from_bytes(key.encode()) if isinstance(key, str) else key for key in keys]
    return int(np.random.SeedSequence([seed, *words]).generate_state(1)[0])


def save(value: Any, path: str | Path) -> None:
    """Store an intermediate result. These files are a cache: the rules rebuild them."""
    Path(path).write_bytes(pickle.dumps(value))


def restore(path: str | Path) -> Any:
    return pickle.loads(Path(path).read_bytes())
