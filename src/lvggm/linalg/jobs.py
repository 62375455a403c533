"""Give the blocks of a large scan, or several small fits, to joblib or its Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from lvggm.linalg.threads import Result, own_threads, with_threads

BLOCK = 4096  # Rows on each side of one job. Its work then far outweighs its messages.
_SENDINGS = 3
_QUEUED = 3  # Jobs for each thread of a cluster, so that none waits for the next.


def distribute(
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
    elif (client := _client()) is None:
        with own_threads() as count:
            calls = (delayed(function)(shared, task, latest()) for task in tasks)
            yield from Parallel(count, require="sharedmem", return_as="generator_unordered")(calls)
    else:
        with _copies_kept(client):
            yield from _on_cluster(client, function, shared, tasks, latest)


@contextmanager
def _copies_kept(client: Any) -> Iterator[None]:
    """Dask's memory manager would delete all copies but one, as if they were waste."""
    was_running = client.amm.running()
    client.amm.stop()
    try:
        yield
    finally:
        if was_running:
            client.amm.start()


def _on_cluster(
    client: Any,
    function: Callable[[Any, Any, Any], Result],
    shared: Any,
    tasks: Sequence[Any],
    latest: Callable[[], Any],
) -> Iterator[Result]:
    """joblib's backend does not recover from the loss of data, so the client is used directly."""
    from distributed import wait

    waiting = deque(tasks)
    for _ in range(_SENDINGS):
        client.wait_for_workers(1)
        [sent] = client.scatter([shared], broadcast=True, hash=False)
        running: dict[Any, Any] = {}
        try:
            while waiting or running:
                room = _QUEUED * max(sum(client.nthreads().values()), 1) - len(running)
                for task in [waiting.popleft() for _ in range(min(room, len(waiting)))]:
                    running[client.submit(function, sent, task, latest(), pure=False)] = task
                done = list(wait(list(running), return_when="FIRST_COMPLETED").done)
                results = client.gather(done)
                for future in done:
                    del running[future]
                yield from results
            return
        except CancelledError:
            waiting.extend(running.values())
    raise OSError("The cluster lost all its workers again and again. Give them more memory.")


def _client() -> Any:
    return getattr(get_active_backend()[0], "client", None)


def each_fit(
    function: Callable[..., Result], calls: Sequence[tuple[Any, ...]], size: int, n_jobs: int | None
) -> list[Result]:
    """Small fits run side by side, in processes. Large ones take turns, and spread their scans."""
    if size > BLOCK:
        return [function(*call) for call in calls]
    fits = [partial(_fit, function, size, call) for call in calls]
    if (client := _client()) is not None:
        return client.gather([client.submit(fit, pure=False) for fit in fits])
    return Parallel(n_jobs, max_nbytes=None)(delayed(fit)() for fit in fits)


def _fit(function: Callable[..., Result], size: int, call: tuple[Any, ...]) -> Result:
    with with_threads(size):
        return function(*call)
