"""Measure the default fit on one kind of planted data."""

from pathlib import Path

from common.job import logged
from evaluation import planted

with logged(snakemake):
    planted.measure(
        kind=snakemake.wildcards.kind,
        draws=snakemake.params.draws,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
