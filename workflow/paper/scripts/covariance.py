"""Draw a sample covariance from each true model, at one ratio n/p."""

import numpy as np

from common.job import derive_seed, logged, restore, save
from lvggm.simulate import draw_covariance
from paper.cases import synthetic_case

with logged(snakemake):
    size, ratio, cases = int(snakemake.wildcards.size), int(snakemake.wildcards.ratio), []
    for trial, truth in enumerate(restore(snakemake.input.truths)[: snakemake.params.trials]):
        seed = derive_seed(snakemake.params.seed, "sample", size, ratio, trial)
        covariance = draw_covariance(truth.precision, ratio * size, np.random.default_rng(seed))
        cases.append(synthetic_case(truth, covariance, ratio * size, seed))
    save(cases, snakemake.output.cases)
