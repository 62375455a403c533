"""Compare the printed AP-LVM's lowest eigenvalue with its bound, (1 + √r)‖L*‖₂ + c·√(rp/n).

The paper leaves c open, and we take 1. A definite iterate has no eigenvalue below −1, so L* is
made weak enough for the bound to be smaller than that.
"""

from itertools import product

import numpy as np
import pandas as pd

from common.job import derive_seed, logged
from lvggm.simulate import draw_covariance, spiked_model
from paper.theorems import first_iterates

_RATIOS, _FIRST_TERM = [10, 50, 400], 0.25

with logged(snakemake):
    params, rows = snakemake.params, []
    spikes = np.full(params.rank, _FIRST_TERM / (1 + np.sqrt(params.rank)))
    for ratio, trial in product(_RATIOS, range(params.trials)):
        rng = np.random.default_rng(derive_seed(params.seed, "negativity", ratio, trial))
        truth = spiked_model(params.size, spikes, rng)
        covariance = draw_covariance(truth.precision, ratio * params.size, rng)
        bound = _FIRST_TERM + np.sqrt(params.rank / ratio)
        for iteration, point in enumerate(first_iterates(truth, covariance, "ap1", None)):
            rows.append((ratio, trial, iteration, -point.weights.min(initial=0) / bound))
    table = pd.DataFrame(rows, columns=["ratio", "trial", "iteration", "share"])
    table.to_csv(snakemake.output.scores, index=False)
