"""Keep the BLAS thread pools of NumPy and SciPy from fighting over the cores."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the pools are listed)
from threadpoolctl import ThreadpoolController

_SMALL = 400


@cache
def _pools() -> Any:
    return ThreadpoolController().select(user_api="blas")


def one_pool(size: int) -> AbstractContextManager[Any]:
    """Leave only NumPy's pool threaded, and not even that one for small matrices.

    The two wheels carry an OpenBLAS each. Idle threads of one spin while the other works, which
    makes a loop that alternates between them several times slower.
    """
    pools = _pools()
    paths = [pool["filepath"] for pool in pools.info()]
    if size >= _SMALL:
        paths = [path for path in paths if "scipy.libs" in path or "scipy/.dylibs" in path]
    return pools.select(filepath=paths).limit(limits=1)
