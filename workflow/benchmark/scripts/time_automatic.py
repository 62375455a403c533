"""Time the default fit and the peers' model selection."""

from pathlib import Path

from benchmark import automatic
from common.job import logged

with logged(snakemake, snakemake.params.blas_threads):
    automatic.measure(
        case=snakemake.params.case,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
