"""Give work to joblib: the blocks of a large scan, or several small fits."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import Any, TypeVar

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from lvggm.linalg.threads import one_pool, own_threads

BLOCK = 4096  # Rows on each side of one job. Its work then far outweighs its messages.
_SENDINGS = 3

Result = TypeVar("Result")


def spread(
    function: Callable[[Any, Any, Any], Result],
    shared: Any,
    tasks: Sequence[Any],
    latest: Callable[[], Any],
) -> Iterator[Result]:
    """Yield function(shared, task, latest()) for each task, in any order.

    Under joblib's Dask backend, every worker gets `shared` once. The tasks of one that is lost then
    go to the others. Only if all are lost is it sent again.
    """
    if len(tasks) < 2:
        yield from (function(shared, task, latest()) for task in tasks)
    elif (client := getattr(get_active_backend()[0], "client", None)) is None:
        with own_threads() as count:
            calls = (delayed(function)(shared, task, latest()) for task in tasks)
            yield from Parallel(count, require="sharedmem", return_as="generator_unordered")(calls)
    else:
        yield from _on_cluster(client, function, shared, dict(enumerate(tasks)), latest)


def _on_cluster(
    client: Any,
    function: Callable[[Any, Any, Any], Result],
    shared: Any,
    waiting: dict[int, Any],
    latest: Callable[[], Any],
) -> Iterator[Result]:
    for _ in range(_SENDINGS):
        client.wait_for_workers(1)
        [sent] = client.scatter([shared], broadcast=True, hash=False)
        calls = (
            delayed(_numbered)(number, function, sent, task, latest())
            for number, task in list(waiting.items())
        )
        try:
            for number, result in Parallel(-1, batch_size=1, return_as="generator_unordered")(
                calls
            ):
                del waiting[number]
                yield result
            return
        except CancelledError:
            continue
    raise OSError("The cluster lost all its workers again and again. Give them more memory.")


def _numbered(number: int, function: Callable[..., Result], *arguments: Any) -> tuple[int, Result]:
    return number, function(*arguments)


def each_fit(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], size: int, n_jobs: int | None
) -> list[Result]:
    """Small fits run side by side, in processes. Large ones take turns, and spread their scans."""
    if size > BLOCK:
        return [function(*call) for call in calls]
    return Parallel(n_jobs, max_nbytes=None)(delayed(_fit)(function, size, call) for call in calls)


def _fit(function: Callable[..., Result], size: int, call: tuple[Any, ...]) -> Result:
    with one_pool(size):
        return function(*call)
