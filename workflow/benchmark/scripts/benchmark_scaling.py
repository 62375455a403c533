"""Draw time against size."""

from pathlib import Path

from benchmark import summary
from common.job import logged

with logged(snakemake):
    summary.draw_scaling(
        convex=snakemake.input.convex,
        known=snakemake.input.known,
        wide=snakemake.input.wide,
        figure=Path(snakemake.output.figure),
    )
