"""Vary n, p and r in turn, with every eigenvalue of L held at 1/2."""

from itertools import product

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm import fit_low_rank
from lvggm.simulate import draw_covariance, spiked_model
from paper.theorems import RECIPES

with logged(snakemake):
    params, rows = snakemake.params, []
    base = {"n": 1000 * params.size, "p": params.size, "r": params.rank}
    for varied, multiple, trial in product(base, [0.5, 1, 2, 4], range(params.trials)):
        at = base | {varied: max(int(multiple * base[varied]), 1)}
        rng = np.random.default_rng(derive_seed(params.seed, "rates", *at.values(), trial))
        truth = spiked_model(at["p"], np.full(at["r"], 0.5), rng)
        given = draw_covariance(truth.precision, at["n"], rng), truth.sparse, at["r"]
        for solver in ["ep", "ap1"]:
            fit = fit_low_rank(*given, sign=1, random_state=rng, **RECIPES[solver])
            rows.append((varied, at[varied], solver, np.linalg.norm(fit.low_rank - truth.low_rank)))
    table = pd.DataFrame(rows, columns=["varied", "value", "solver", "error"])
    table.to_csv(snakemake.output.scores, index=False)
