"""Time the fits that form no p×p matrix."""

from pathlib import Path

from benchmark import known
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    known.wide(
        size=int(snakemake.wildcards.size),
        n_samples=snakemake.params.n_samples,
        rank=snakemake.params.rank,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
