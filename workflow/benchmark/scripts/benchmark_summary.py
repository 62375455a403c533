"""Write the benchmark's tables."""

from pathlib import Path

from benchmark import summary
from common.job import logged

with logged(snakemake):
    summary.summarize(
        convex=snakemake.input.convex,
        paper=snakemake.input.paper,
        closed_form=snakemake.input.closed_form,
        known=snakemake.input.known,
        wide=snakemake.input.wide,
        automatic=snakemake.input.automatic,
        reading=snakemake.input.reading,
        summary=Path(snakemake.output.summary),
        metrics=Path(snakemake.output.metrics),
    )
