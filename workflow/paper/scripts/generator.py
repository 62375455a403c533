"""Which generator of models has the paper's true NLL?"""

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm.linalg.dense import log_determinant
from paper.cases import true_model

# Ma, Xue and Zou's own density, and those that fit the paper's larger and smaller models.
_DENSITIES = [0.025, 0.042, 0.054]

with logged(snakemake):
    recipes = [{"density": density, "sparse_scale": 1} for density in _DENSITIES]
    rows = []
    for size in snakemake.params.sizes:
        for recipe in [*recipes, snakemake.params.recipe]:
            for draw in range(max(5, 10_000 // size)):
                seed = derive_seed(snakemake.params.seed, "generator", size, draw)
                truth = true_model(size, size // 20, recipe, np.random.default_rng(seed))
                expected_nll = size - log_determinant(truth.precision)
                trace = np.sum(truth.factor**2)
                rows.append(recipe | {"size": size, "nll": expected_nll, "trace": trace})
    pd.DataFrame(rows).drop_duplicates().to_csv(snakemake.output.scores, index=False)
