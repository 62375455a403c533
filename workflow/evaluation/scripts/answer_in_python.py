"""Run lvggm or GGLasso on every table of a task."""

from pathlib import Path

from common.job import logged
from evaluation.rivals import answers

with logged(snakemake):
    answers.write(
        tool=snakemake.wildcards.tool,
        task=snakemake.wildcards.task,
        problems=snakemake.input.problems,
        time_limit=snakemake.params.time_limit,
        folder=Path(snakemake.output.folder),
    )
