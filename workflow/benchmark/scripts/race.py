"""Time the convex fit and its rivals on one problem."""

from pathlib import Path

from benchmark import convex
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    convex.measure(
        case=snakemake.params.case,
        seed=snakemake.params.seed,
        names=snakemake.params.names,
        time_limit=snakemake.params.time_limit,
        scores=Path(snakemake.output.scores),
        traces=Path(snakemake.output.traces),
    )
