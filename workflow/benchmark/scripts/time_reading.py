"""Time the reading of large CSV files."""

from pathlib import Path

from benchmark import reading
from common.job import logged

with logged(snakemake):
    reading.measure(
        shapes=snakemake.params.shapes,
        scores=Path(snakemake.output.scores),
    )
