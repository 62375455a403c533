"""Write the tables, the figure and the numbers of the comparison with the rivals."""

from pathlib import Path

from common.job import logged
from evaluation.rivals import summary

with logged(snakemake):
    summary.write(
        scores=snakemake.input.scores,
        time_limit=snakemake.params.time_limit,
        tables=list(map(Path, snakemake.output.tables)),
        summary=Path(snakemake.output.summary),
        figure=Path(snakemake.output.figure),
    )
