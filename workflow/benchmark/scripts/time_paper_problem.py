"""Time the solvers on the paper's model."""

from pathlib import Path

from benchmark import known
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    known.paper_problem(
        size=snakemake.params.size,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
        traces=Path(snakemake.output.traces),
    )
