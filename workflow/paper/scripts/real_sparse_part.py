"""Estimate S and the rank of the real data by ADMM, as the paper does."""

from functools import partial

from common.job import logged, restore, save
from lvggm.baselines.admm import admm
from lvggm.baselines.problem import ConvexProblem
from paper.running import attempt

with logged(snakemake):
    (name, n_samples, covariance), params = restore(snakemake.input.covariance), snakemake.params
    problem = ConvexProblem(covariance, params.beta, alpha=params.alpha, penalize_diagonal=True)
    labels = {"data": name, "size": len(covariance), "n_samples": n_samples, "sign": -1}
    labels |= {"seed": params.seed, "solver": "admm", "label": "ADMM", "stop": "convergence"}
    save([attempt(partial(admm, problem, **params.limits), **labels)], snakemake.output.runs)
