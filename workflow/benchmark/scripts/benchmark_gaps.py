"""Draw each solver's gap against time."""

from pathlib import Path

from benchmark import summary
from common.job import logged

with logged(snakemake):
    summary.draw_gaps(
        convex=snakemake.input.convex,
        paper=snakemake.input.paper,
        figure=Path(snakemake.output.figure),
    )
