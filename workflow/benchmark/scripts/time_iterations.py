"""Time single iterations at one size."""

from pathlib import Path

from benchmark import known
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    known.scaling(
        size=int(snakemake.wildcards.size),
        rank=snakemake.params.rank,
        cubic_max_size=snakemake.params.cubic_max_size,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
