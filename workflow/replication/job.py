"""Turn a Snakemake job into a function call, and pass objects between jobs."""

import inspect
import os
import pickle
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the thread limit reaches it)
from threadpoolctl import threadpool_limits

_PACKAGES = ("lvggm", "replication")


def run(job: Any) -> None:
    """Call `params.call` with the job's named inputs, outputs, params and wildcards.

    Outputs are written under another name and renamed, so an interrupted job leaves none.
    """
    module, name = job.params.call.rsplit(".", 1)
    function = getattr(import_module(f"replication.{module}"), name)
    staged = {
        key: [_staged(path) for path in value] if isinstance(value, list) else _staged(value)
        for key, value in job.output.items()
    }
    offered = {**dict(job.wildcards.items()), **dict(job.params.items())}
    offered |= dict(job.input.items()) | staged
    if "size" in offered:
        offered["size"] = int(offered["size"])
    wanted = inspect.signature(function).parameters
    # Snakemake hands BLAS the job's `threads`, which may be more than the machine has.
    threads = min(offered.get("blas_threads", 1), available_cores())
    with (
        Path(job.log[0]).open("w", buffering=1) as log,
        redirect_stdout(log),
        redirect_stderr(log),
        threadpool_limits(threads),
    ):
        function(**{key: value for key, value in offered.items() if key in wanted})
    _check_imports(job)
    for path in job.output:
        _staged(path).replace(path)


def _check_imports(job: Any) -> None:
    """A module that ran without being an input could change and rerun nothing."""
    declared = {Path(path).parts[-2:] for path in job.input.code}
    loaded = [module for name, module in sys.modules.items() if name.split(".")[0] in _PACKAGES]
    files = {Path(module.__file__ or "").parts[-2:] for module in loaded}
    if undeclared := files - declared:
        raise RuntimeError(f"Rule {job.rule} imports {sorted(undeclared)}; add them to its `code`.")


def _staged(path: str) -> Path:
    return Path(path).with_name(f".partial-{Path(path).name}")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def derive_seed(seed: int, *keys: int | str) -> int:
    """Return a seed that depends only on the config's seed and on what is being drawn."""
    words = [int.from_bytes(key.encode()) if isinstance(key, str) else key for key in keys]
    return int(np.random.SeedSequence([seed, *words]).generate_state(1)[0])


def save(value: Any, path: Path) -> None:
    """Store an intermediate result. These files are a cache: the DAG rebuilds them."""
    path.write_bytes(pickle.dumps(value))


def restore(path: str | Path) -> Any:
    return pickle.loads(Path(path).read_bytes())
