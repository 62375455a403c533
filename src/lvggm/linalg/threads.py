"""Keep the BLAS thread pools of NumPy and SciPy from fighting over the cores."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the pools are listed)
from threadpoolctl import ThreadpoolController

_SMALL = 400


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


@cache
def _scipy_pool() -> Any:
    """Select nothing where SciPy and NumPy share a BLAS."""
    paths = [pool["filepath"] for pool in _pools().info()]
    return _pools().select(filepath=[p for p in paths if "scipy.libs" in p or "scipy/.dylibs" in p])


def one_pool(size: int) -> AbstractContextManager[Any]:
    """Leave only NumPy's pool threaded, and not even that one for small matrices.

    The two wheels carry an OpenBLAS each. Idle threads of one spin while the other works, which
    makes a loop that alternates between them several times slower.
    """
    return (_pools() if size < _SMALL else _scipy_pool()).limit(limits=1)


@contextmanager
def scipy_pool() -> Iterator[None]:
    """Within `one_pool`, hand the threads to SciPy, for a stretch of work in its LAPACK."""
    threads = max((pool["num_threads"] for pool in _pools().info()), default=1)
    with _pools().limit(limits=1 if _scipy_pool() else None), _scipy_pool().limit(limits=threads):
        yield
