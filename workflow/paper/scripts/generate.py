"""Draw the true model of every trial, at one size."""

import numpy as np

from common.job import derive_seed, logged, save
from paper.cases import true_model

with logged(snakemake):
    size, params = int(snakemake.wildcards.size), snakemake.params
    rank = max(1, round(params.rank_share * size))
    seeds = [derive_seed(params.seed, "truth", size, trial) for trial in range(params.trials)]
    truths = [true_model(size, rank, params.recipe, np.random.default_rng(one)) for one in seeds]
    save(truths, snakemake.output.truths)
