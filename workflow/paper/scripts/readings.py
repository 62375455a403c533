"""Which way of running EP-LVM and AP-LVM(2) gives the paper's numbers, in one of its tables?"""

from itertools import islice

import numpy as np
import pandas as pd
import scipy.sparse as sp

from common.job import logged, restore
from lvggm.solvers.low_rank.ap import ap_lvm
from lvggm.solvers.low_rank.whitened import WhitenedProblem
from paper import as_run, published
from paper.cases import Case

_COMPARED_STEPS = 3


def readings(cases: list[Case], excess: float, iterations: int) -> dict[str, float]:
    """Return EP-LVM's error under each reading.

    Each takes the fixed step after which its mean NLL exceeds the truth's by `excess`. The error
    plays no part in that choice, so it tests the reading. The stated rule ends at an excess of 0.
    """
    spectra, found = [case.spectrum for case in cases], {}
    steps = spectra[0].steps(iterations)
    for name, is_svd, goal in [("rule", False, 0), ("psd", False, excess), ("svd", True, excess)]:
        ends = [(one, one.descent(steps, iterations, is_svd)) for one in spectra]
        best = np.abs(np.mean([one.excess(end) for one, end in ends], axis=0) - goal).argmin()
        found[name] = float(np.mean([one.error(end[best]) for one, end in ends]))
        found[f"{name}_positive"] = float(np.mean([np.sum(end[best] > 0) for _, end in ends]))
    return found


def head_distances(case: Case) -> dict[str, float]:
    """Return how far AP-LVM(2) is from EP-LVM after a few steps, with its head and without."""
    problem = WhitenedProblem(case.covariance, sp.diags_array(case.sparse, format="csr"), case.sign)
    step = case.spectrum.best_step(_COMPARED_STEPS, is_svd=True)
    rng = np.random.default_rng(case.seed)
    exact, without, printed = (
        next(islice(points, _COMPARED_STEPS, None)).dense()
        for points in (
            as_run.iterates(problem, "ep", case.rank, step, rng),
            as_run.iterates(problem, "ap2", case.rank, step, rng),
            ap_lvm(problem, case.rank, step, rng, mended=False, use_lanczos=True),
        )
    )
    return {
        name: float(np.linalg.norm(other - exact) / np.linalg.norm(exact))
        for name, other in [("without_head", without), ("with_head", printed)]
    }


if __name__ == "__main__":
    with logged(snakemake):
        cases = restore(snakemake.input.cases)
        size, ratio = int(snakemake.wildcards.size), int(snakemake.wildcards.ratio)
        theirs = published.read(snakemake.input.published).loc[size, ratio, "ep"]
        row = {"size": size, "ratio": ratio, "published": theirs.error}
        row |= readings(cases, theirs.excess, published.MAX_ITER) | head_distances(cases[0])
        pd.DataFrame([row]).to_csv(snakemake.output.scores, index=False)
