"""Store a fitted estimator, and read it again."""

import os

from lvggm.estimator import LatentGraphicalLasso, estimator_of, options_of, result_of
from lvggm.storage.archive import read_result, write_result


def save_model(model: LatentGraphicalLasso, path: str | os.PathLike[str]) -> None:
    """Write a fitted estimator. An earlier file is replaced only once the new one is whole."""
    write_result(result_of(model), options_of(model), path)


def load_model(path: str | os.PathLike[str]) -> LatentGraphicalLasso:
    """Read what `save_model` or `lvggm fit` wrote. No code in the file can run."""
    return estimator_of(read_result(path))
