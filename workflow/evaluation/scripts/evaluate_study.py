"""Measure one kind of study that is built on the fit."""

from pathlib import Path

from common.job import logged
from evaluation import studies

with logged(snakemake):
    studies.measure(
        study=snakemake.wildcards.study,
        draws=snakemake.params.draws,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
