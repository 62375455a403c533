"""Connect the command to a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from joblib import parallel_config

from lvggm.io.hints import install_advice
from lvggm.parallel import cluster

_PATIENCE = 10  # Seconds for a scheduler to answer.


@contextmanager
def connected(address: str | None, say: Callable[[str], None]) -> Iterator[None]:
    """Within this, joblib's work goes to the scheduler at `address`, if one is given."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError(f"--scheduler needs Dask. {install_advice('cluster')}") from error
    try:
        client = Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one, and give the address "
            "that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        if not client.nthreads():
            say("Waiting for the cluster's first worker.")
        with cluster.explained(client):
            cluster.await_worker(client)
        say(f"The cluster has {sum(client.nthreads().values())} threads.")
        with parallel_config(backend="dask"):
            yield
