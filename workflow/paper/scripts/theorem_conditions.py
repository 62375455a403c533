"""Measure the theorems' hypotheses on the very models of the result tables."""

import numpy as np
import pandas as pd

from common.job import logged, restore

with logged(snakemake):
    rows = []
    for truth in (truth for path in snakemake.input.truths for truth in restore(path)):
        (size, rank), values = truth.factor.shape, np.linalg.eigvalsh(truth.precision)
        # (1 + √r)‖L*‖₂ in units of S, which is a multiple of I; and the curvatures' ratio M/m.
        reach = (1 + np.sqrt(rank)) * np.linalg.norm(truth.factor, 2) ** 2 / truth.sparse[0, 0]
        rows.append((size, rank, reach, (values[-1] / values[0]) ** 2))
    table = pd.DataFrame(rows, columns=["size", "rank", "reach", "curvature"])
    table.to_csv(snakemake.output.scores, index=False)
