"""Write the evaluation's tables and numbers."""

from pathlib import Path

from common.job import logged
from evaluation import tables

with logged(snakemake):
    tables.write(
        planted=snakemake.input.planted,
        real=snakemake.input.real,
        switched=snakemake.input.switched,
        built=snakemake.input.built,
        tables=list(map(Path, snakemake.output.tables)),
        summary=Path(snakemake.output.summary),
    )
