"""Wait for a Dask cluster, but never for ever, and say in words what went wrong with it."""

import sys
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any

from joblib.parallel import get_active_backend

from lvggm import __version__

PATIENCE = 60  # Seconds without a running worker. Dask's config key `lvggm.patience` overrides it.


def is_inside() -> bool:
    """Whether this runs as a task of a worker. It must not wait there for other tasks."""
    if (distributed := sys.modules.get("distributed")) is not None:
        return getattr(distributed.worker.thread_state, "key", None) is not None
    return False


def client() -> Any:
    """Return the client of joblib's Dask backend, if work may be sent to it."""
    return None if is_inside() else getattr(get_active_backend()[0], "client", None)


def await_worker(client: Any) -> None:
    """An adaptive cluster starts workers only for a task, so one is sent: it asks their version."""
    question: tuple[Any, ...] = eval, "__import__('lvggm').__version__", {}
    try:
        answers = [result_of(client, client.submit(*question, pure=False))]
    except (ImportError, AttributeError) as error:
        answers = [error]
    answers += client.run(*question, on_error="return").values()
    # A worker that has just died answers with an OSError, and has no version to differ.
    versions = {
        one if isinstance(one, str) else "none" for one in answers if not isinstance(one, OSError)
    }
    if others := sorted(versions - {__version__}):
        raise OSError(
            f"The workers have another version of lvggm ({', '.join(others)}) than this machine "
            f"({__version__}). Install the same on all."
        )


def completions(client: Any) -> Any:
    """Return an empty queue of futures, which gives each with its result as it ends."""
    from distributed import as_completed

    return as_completed(loop=client.loop, with_results=True)


def next_result(client: Any, queue: Any) -> tuple[Any, Any]:
    """Return the next future of `completions` and its result, unless the workers stay away."""
    from dask import config

    patience, seen, asked = config.get("lvggm.patience", PATIENCE), monotonic(), monotonic()
    while not queue.has_ready():
        sleep(0.005)
        if client.status != "running":
            raise CancelledError
        if monotonic() - asked < min(patience / 4, 1):
            continue
        workers, asked = client.sync(client.scheduler.identity)["workers"], monotonic()
        states = [one["status"] for one in workers.values()]
        seen = asked if "running" in states else seen
        if asked - seen > patience:
            cause = (
                "are paused, for lack of memory" if "paused" in states else "ended, or never came"
            )
            raise OSError(
                f"The cluster has had no running worker for {patience} seconds: its workers "
                f"{cause}. Start some with more time and memory, or wait longer by setting "
                "DASK_LVGGM__PATIENCE."
            )
    future, result = next(queue)
    if future.cancelled():
        raise CancelledError
    return future, result


def result_of(client: Any, future: Any) -> Any:
    (queue := completions(client)).add(future)
    return next_result(client, queue)[1]


@contextmanager
def explained(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        yield
    except (KilledWorker, MemoryError):
        raise OSError("A worker died or ran out of memory. Give the workers more memory.") from None
    except Exception as error:
        if client.status != "running" or isinstance(error, CancelledError | CommClosedError):
            raise OSError(
                "The connection to the Dask scheduler was lost. Start it again."
            ) from None
        raise
