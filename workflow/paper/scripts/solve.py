"""Run one solver on the trials of one setting."""

from functools import partial
from typing import Any

from common.job import logged, restore, save
from paper.cases import Case
from paper.running import Run, attempt, fit_case, penalty_of, steadied


def solve(cases: list[Case], solver: dict[str, Any], limits: dict[str, Any]) -> list[Run]:
    """`solver` is what `solver_at` in rules/common.smk returns."""
    runs, recipe = [], solver["recipe"]
    run = steadied if solver["is_timed"] else attempt
    for trial, case in enumerate(cases):
        size = len(case.covariance)
        labels = {"data": "synthetic", "size": size, "n_samples": case.n_samples, "sign": case.sign}
        labels |= {"ratio": case.n_samples // size, "trial": trial, "seed": case.seed}
        labels |= {"solver": solver["name"], "label": solver["label"]}
        for stop in solver["stops"]:
            rule = {"stop_below": case.true_nll} if stop == "paper" else {}
            work = partial(fit_case, case, recipe, **limits, **rule)
            work_or_none = work if solver["is_attempted"] else None
            runs.append(run(work_or_none, **labels, stop=stop, beta=penalty_of(case, recipe)))
    return runs


if __name__ == "__main__":
    params = snakemake.params
    with logged(snakemake, params.blas_threads):
        runs = solve(restore(snakemake.input.cases), params.solver, params.limits)
        save(runs, snakemake.output.runs)
