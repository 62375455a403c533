"""Measure the default fit on one real set."""

from pathlib import Path

from common.job import logged
from evaluation import real

with logged(snakemake):
    real.measure(
        name=snakemake.wildcards.name,
        files=snakemake.input.files,
        transform=snakemake.params.transform,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
