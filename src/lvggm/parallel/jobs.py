"""Give the blocks of a large scan, or several small fits, to joblib or its Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from joblib import Parallel, cpu_count, delayed

from lvggm.linalg.scan import BLOCK, blocks_by
from lvggm.linalg.threads import Result, with_threads
from lvggm.parallel import cluster
from lvggm.parallel.progress import progress

_SENDINGS = 3
_QUEUED = 3  # Jobs for each thread of a cluster, so that none waits for the next.


@contextmanager
def cores(size: int, n_jobs: int | None) -> Iterator[None]:
    """Within this, a fit of `size` variables has `n_jobs` threads, counted as joblib counts them.

    Under joblib's Dask backend, its scans of all pairs go to the cluster.
    """
    count = max(n_jobs + cpu_count() + 1, 1) if n_jobs and n_jobs < 0 else n_jobs
    client = cluster.client()
    with with_threads(size, count), blocks_by(client and partial(distribute, client)):
        yield


def distribute(
    client: Any,
    function: Callable[[Any, Any, Any], Result],
    shared: Any,
    tasks: Sequence[Any],
    latest: Callable[[], Any],
) -> Iterator[Result]:
    """Yield function(shared, task, latest()) for each task, in any order, from the cluster.

    Every worker gets `shared` once. The tasks of one that is lost then go to the others. Only if
    all are lost is it sent again. joblib's backend does not recover from that, so the client is
    used directly.
    """
    with cluster.explained(client), _copies_kept(client):
        waiting = deque(tasks)
        for _ in range(_SENDINGS):
            cluster.await_worker(client)
            try:
                [sent] = client.scatter(
                    [shared], broadcast=True, hash=False, timeout=cluster.PATIENCE
                )
            except OSError:  # A worker died while it was receiving.
                continue
            running: dict[Any, Any] = {}
            queue = cluster.completions(client)
            try:
                while waiting or running:
                    room = _QUEUED * max(sum(client.nthreads().values()), 1) - len(running)
                    for task in [waiting.popleft() for _ in range(min(room, len(waiting)))]:
                        future = client.submit(function, sent, task, latest(), pure=False)
                        running[future] = task
                        queue.add(future)
                    future, result = cluster.next_result(client, queue)
                    del running[future]
                    yield result
                return
            except CancelledError:
                if client.status != "running":
                    raise
                waiting.extend(running.values())
        raise OSError("The cluster lost all its workers again and again. Give them more memory.")


@contextmanager
def _copies_kept(client: Any) -> Iterator[None]:
    """Dask's memory manager would delete all copies but one, as if they were waste."""
    was_running = client.amm.running()
    client.amm.stop()
    try:
        yield
    finally:
        if was_running and client.status == "running":
            client.amm.start()


def each_fit(
    function: Callable[..., Result],
    calls: Sequence[tuple[Any, ...]],
    size: int,
    n_jobs: int | None,
    title: str = "",
) -> list[Result]:
    """Small fits run side by side, in processes. Large ones take turns, and spread their scans.

    With a `title`, the progress is shown.
    """
    fits, client = [partial(_fit, function, size, call) for call in calls], cluster.client()
    done: Iterable[Result]
    if size > BLOCK:
        done = (function(*call) for call in calls)
    elif client is not None:
        done = _gathered(client, fits)
    elif cluster.is_inside():
        done = (fit() for fit in fits)
    else:
        done = Parallel(n_jobs, max_nbytes=None, return_as="generator")(
            delayed(fit)() for fit in fits
        )
    with progress(title) as shown:
        advance, results = shown.of(1, 0), []
        for result in done:
            results.append(result)
            advance(1 / len(calls))
    return results


def _gathered(client: Any, fits: Sequence[Callable[[], Result]]) -> Iterator[Result]:
    with cluster.explained(client):
        cluster.await_worker(client)
        for future in [client.submit(fit, pure=False) for fit in fits]:
            yield cluster.result_of(client, future)


def _fit(function: Callable[..., Result], size: int, call: tuple[Any, ...]) -> Result:
    with with_threads(size):
        return function(*call)
