"""Write the rows of the runs on real data, and the NLL after each of their iterations."""

import pandas as pd

from common.job import logged, restore

with logged(snakemake):
    rows, points = [], []
    for run in (run for path in snakemake.input.runs for run in restore(path)):
        rows.append(row := run.measured())
        if run.fit is not None and row["stop"] == "convergence":
            row["penalized_nll"] = run.fit.objective
        elif run.fit is not None:
            row["nll"] = run.fit.objective
            points += [(row["solver"], row["label"], row["sign"], *one) for one in run.fit.trace]
    pd.DataFrame(rows).to_csv(snakemake.output.scores, index=False)
    columns = ["solver", "label", "sign", "iteration", "nll", "seconds"]
    pd.DataFrame(points, columns=columns).to_csv(snakemake.output.traces, index=False)
