"""Measure time and peak memory."""

import multiprocessing
import sys
import traceback
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import psutil

from lvggm.linalg import Array


def seconds_of(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started


def typical(measure: Callable[[], float]) -> float:
    """Return the median of seven timings, or of fewer once they add up to four seconds."""
    timings = [measure()]
    while len(timings) < 7 and sum(timings) < 4:
        timings.append(measure())
    return median(timings)


def eigh_seconds(matrix: Array) -> float:
    return typical(lambda: seconds_of(lambda: np.linalg.eigh(matrix)))


def isolated(measure: Callable[[], dict[str, Any]], patience: float) -> dict[str, Any]:
    """Run in a forked process, and add `peak_mb`, by which that process grew at most.

    A crash, or no answer within `patience` seconds, becomes a status. A programming error
    is raised.
    """
    if sys.platform == "win32":
        raise OSError("Timed runs need fork to be isolated. On Windows, use WSL.")
    import resource

    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        before = psutil.Process().memory_info().rss
        try:
            result = measure()
        except (AttributeError, LookupError, NameError, TypeError):
            result = {"fault": traceback.format_exc()}
        except Exception:
            traceback.print_exc()
            result = {"status": "failed"}
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak *= 1 if sys.platform == "darwin" else 1024
        sender.send(result | {"peak_mb": max(peak - before, 0) / 1e6})

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        result = receiver.recv() if receiver.poll(patience) else {"status": "no_answer"}
    except EOFError:
        return {"status": "failed"}
    finally:
        process.kill()
        process.join()
    if "fault" in result:
        raise RuntimeError(f"The measured code has a fault:\n{result['fault']}")
    return result
