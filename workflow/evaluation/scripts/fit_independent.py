"""Let one tool choose a model for data with nothing in it."""

from pathlib import Path

from common.job import logged
from evaluation import calibration

with logged(snakemake):
    calibration.independent(
        selector=snakemake.wildcards.selector,
        kinds=snakemake.params.kinds,
        draws=snakemake.params.draws,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
