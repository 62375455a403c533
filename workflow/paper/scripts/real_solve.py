"""Run one solver on the real data, with ADMM's S and rank, under each sign."""

from functools import partial

from common.job import logged, restore, save
from paper.cases import Case
from paper.running import attempt, fit_case

with logged(snakemake, snakemake.params.blas_threads):
    (name, n_samples, covariance), params = restore(snakemake.input.covariance), snakemake.params
    convex, runs = restore(snakemake.input.sparse_part)[0].fit, []
    if convex is None:
        raise ValueError("ADMM broke down on the real data, so there is no S. See its log.")
    # The paper runs a fixed number of iterations. At the optimum, more would only mark time.
    limits = {"max_iter": params.iterations, "tol": 1e-12, "time_limit": params.time_limit}
    for sign in (1, -1):
        case = Case(covariance, convex.sparse, convex.rank, sign, n_samples, params.seed)
        labels = {"data": name, "size": len(covariance), "n_samples": n_samples, "sign": sign}
        labels |= {"seed": params.seed, "solver": snakemake.wildcards.solver, "label": params.label}
        work = partial(fit_case, case, params.recipe, **limits)
        runs.append(attempt(work, **labels, stop="iterations"))
    save(runs, snakemake.output.runs)
