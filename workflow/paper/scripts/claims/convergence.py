"""Follow the error under the fixed step 1/M. With n infinite, the theorems promise it 0."""

from itertools import product

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm import fit_low_rank
from lvggm.simulate import draw_covariance
from paper.cases import true_model
from paper.theorems import RECIPES, first_iterates

with logged(snakemake):
    params, rows = snakemake.params, []
    rng = np.random.default_rng(derive_seed(params.seed, "convergence"))
    truth = true_model(params.size, params.rank, params.recipe, rng)
    covariances = {
        np.inf: np.linalg.inv(truth.precision),
        400: draw_covariance(truth.precision, 400 * params.size, rng),
    }
    for (ratio, covariance), solver in product(covariances.items(), RECIPES):
        optimum = fit_low_rank(covariance, truth.sparse, params.rank, 1).low_rank
        for iteration, point in enumerate(first_iterates(truth, covariance, solver, 1.0)):
            estimate = truth.sparse[0, 0] * point.dense()
            distance = np.linalg.norm(estimate - optimum) / np.linalg.norm(optimum)
            rows.append((ratio, solver, iteration, truth.relative_error(estimate), distance))
    columns = ["ratio", "solver", "iteration", "error", "distance"]
    pd.DataFrame(rows, columns=columns).to_csv(snakemake.output.scores, index=False)
