"""Time single iterations, at sizes where the arithmetic outweighs all else."""

from timeit import repeat

import numpy as np
import pandas as pd
import scipy.sparse as sp

from common.job import derive_seed, logged
from lvggm.linalg.threads import one_pool
from lvggm.solvers.low_rank.fit import iterates
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from paper.theorems import RECIPES

with logged(snakemake, snakemake.params.blas_threads):
    params, rows = snakemake.params, []
    for size in params.sizes:
        rng = np.random.default_rng(derive_seed(params.seed, "iterations", size))
        # A symmetric noise stands in for a sample covariance, which would cost more to draw.
        noise = rng.normal(0, 0.05 / np.sqrt(size), (size, size))
        spikes = np.linalg.qr(rng.standard_normal((size, params.rank)))[0]
        covariance = np.eye(size) - spikes @ spikes.T / 2 + noise + noise.T
        problem = WhitenedProblem(covariance, sp.eye_array(size, format="csr"), 1)
        with one_pool(size):
            for solver, count in {"ep": np.clip(5000 // size, 1, 5), "ap1-mended": 5}.items():
                points = iterates(problem, params.rank, rng, **RECIPES[solver])
                for _ in range(1 if solver == "ep" else 2):  # AP-LVM's first, from 0, is cheap.
                    next(points)
                # A busy machine only adds time, so the fastest counts.
                rows.append((solver, size, min(repeat(points.__next__, number=1, repeat=count))))
    table = pd.DataFrame(rows, columns=["solver", "size", "seconds"])
    table.to_csv(snakemake.output.scores, index=False)
