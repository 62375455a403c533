"""Race the closed form against the iterative methods."""

from pathlib import Path

from benchmark import known
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    known.closed_form(
        shapes=snakemake.params.shapes,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
