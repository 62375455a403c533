"""Write the tables that every tool is given."""

from pathlib import Path

from common.job import logged
from evaluation.rivals import problems

with logged(snakemake):
    problems.write(
        task=snakemake.wildcards.task,
        settings=snakemake.params.settings,
        outside=snakemake.params.outside,
        seed=snakemake.params.seed,
        folder=Path(snakemake.output.folder),
    )
