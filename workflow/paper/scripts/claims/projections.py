"""The head and tail guarantees of Block Krylov, on spectra with and without a gap."""

from itertools import product

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm.linalg.krylov import block_krylov

_DRAWS = 100


def guarantees(size: int, rank: int, seed: int) -> pd.DataFrame:
    """Record ‖ZZᵀA‖/‖Aᵣ‖ and ‖A − ZZᵀA‖/‖A − Aᵣ‖ up to the paper's depth, log p.

    The start is Gaussian, so a diagonal A stands for every matrix of its spectrum.
    """
    rng, places = np.random.default_rng(derive_seed(seed, "projections")), np.arange(size)
    noise = rng.standard_normal((size, size))
    spectra = {
        "Wide gap": np.where(places < rank, 1, 0.1),
        "Slow decay": 1 / np.sqrt(1 + places),
        "Noise, no gap": np.linalg.eigvalsh(noise + noise.T),
    }
    rows, depths = [], range(1, int(np.ceil(np.log(size))) + 1)
    for (name, values), depth, _ in product(spectra.items(), depths, range(_DRAWS)):
        matrix, squares = np.diag(values), np.sort(values**2)
        start = matrix @ rng.standard_normal((size, rank))
        basis = block_krylov(matrix.dot, start, rank, depth, by_magnitude=True).vectors
        kept = np.sum((matrix @ basis) ** 2)
        head, tail = kept / squares[-rank:].sum(), (squares.sum() - kept) / squares[:-rank].sum()
        rows.append((name, depth, np.sqrt(head), np.sqrt(tail)))
    return pd.DataFrame(rows, columns=["spectrum", "depth", "head", "tail"])


if __name__ == "__main__":
    with logged(snakemake):
        params = snakemake.params
        table = guarantees(4 * params.size, params.rank, params.seed)
        table.to_csv(snakemake.output.scores, index=False)
