"""Look for the scales of a real questionnaire."""

from pathlib import Path

from common.job import logged
from evaluation import scales

with logged(snakemake):
    scales.measure(
        samples=snakemake.params.samples,
        trials=snakemake.params.trials,
        seed=snakemake.params.seed,
        scores=Path(snakemake.output.scores),
    )
