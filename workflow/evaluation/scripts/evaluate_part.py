"""Measure the default fit without one of its parts."""

from pathlib import Path

from common.job import logged
from evaluation import parts

with logged(snakemake):
    parts.measure(
        part=snakemake.wildcards.part,
        names=snakemake.params.names,
        draws=snakemake.params.draws,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
