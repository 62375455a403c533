"""Draw the evaluation's overview."""

from pathlib import Path

from common.job import logged
from evaluation import tables

with logged(snakemake):
    tables.draw(
        planted=snakemake.input.planted,
        real=snakemake.input.real,
        figure=Path(snakemake.output.figure),
    )
