"""Let one tool choose a model for planted networks."""

from pathlib import Path

from common.job import logged
from evaluation import calibration

with logged(snakemake):
    calibration.planted(
        selector=snakemake.wildcards.selector,
        graph=snakemake.wildcards.graph,
        size=snakemake.params.size,
        ranks=snakemake.params.ranks,
        samples=snakemake.params.samples,
        trials=snakemake.params.trials,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
