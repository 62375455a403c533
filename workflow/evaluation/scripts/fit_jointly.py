"""Fit groups that share most of their edges."""

from pathlib import Path

from common.job import logged
from evaluation import joint

with logged(snakemake):
    joint.measure(
        method=snakemake.wildcards.method,
        settings=snakemake.params.settings,
        trials=snakemake.params.trials,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
