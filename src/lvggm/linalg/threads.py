"""Share the cores among the BLAS pools of NumPy and SciPy, and threads of our own."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the pools are listed)
from threadpoolctl import ThreadpoolController

_SMALL = 400
_COUNT = ContextVar("threads", default=1)

Result = TypeVar("Result")


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


@cache
def _scipy_pool() -> Any:
    """Select nothing where SciPy and NumPy share a BLAS."""
    paths = [pool["filepath"] for pool in _pools().info()]
    return _pools().select(filepath=[p for p in paths if "scipy.libs" in p or "scipy/.dylibs" in p])


def one_pool(size: int) -> AbstractContextManager[None]:
    """Leave only NumPy's pool threaded, and not even that one for small matrices.

    The two wheels carry an OpenBLAS each. Idle threads of one spin while the other works, which
    makes a loop that alternates between them several times slower.
    """
    return _limited(1 if size < _SMALL else None, 1)


def with_threads(size: int, count: int | None = None) -> AbstractContextManager[None]:
    """As `one_pool`, with `count` threads also for work outside BLAS, or else as many as it has."""
    count = count or max([_COUNT.get(), *(pool["num_threads"] for pool in _pools().info())])
    return _limited(1 if size < _SMALL else count, count)


@contextmanager
def _limited(blas: int | None, own: int) -> Iterator[None]:
    token = _COUNT.set(own)
    try:
        with _pools().limit(limits=blas), _scipy_pool().limit(limits=1):
            yield
    finally:
        _COUNT.reset(token)


def thread_count() -> int:
    """Return the number of threads that `in_threads` may use here."""
    return _COUNT.get()


def in_threads(function: Callable[[Any], Result], items: Sequence[Any]) -> list[Result]:
    """Return the function of each item. Within `with_threads`, BLAS gives its threads to this."""
    if min(len(items), count := _COUNT.get()) < 2:
        return list(map(function, items))
    with _pools().limit(limits=1), ThreadPoolExecutor(count) as pool:
        return list(pool.map(function, items))


@contextmanager
def scipy_pool() -> Iterator[None]:
    """Within `one_pool`, hand the threads to SciPy, for a stretch of work in its LAPACK."""
    threads = max((pool["num_threads"] for pool in _pools().info()), default=1)
    with _pools().limit(limits=1 if _scipy_pool() else None), _scipy_pool().limit(limits=threads):
        yield
