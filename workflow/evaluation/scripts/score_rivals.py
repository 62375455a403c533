"""Score every tool's answers."""

from pathlib import Path

from common.job import logged
from evaluation.rivals import scoring

with logged(snakemake):
    scoring.write(
        problems={Path(folder).name: folder for folder in snakemake.input.problems},
        answers=snakemake.input.answers,
        scores=Path(snakemake.output.scores),
    )
