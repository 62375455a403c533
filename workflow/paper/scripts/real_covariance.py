"""Prepare gene expression as Ma, Xue and Zou prepare Rosetta. Without a file, NCI60 stands in."""

from pathlib import Path

import numpy as np

from common.genes import most_variable, packaged
from common.job import logged, save
from lvggm.linalg import Array
from paper import expression


def covariance_of(paths: list[str], size: int) -> tuple[str, int, Array]:
    """Return the data's name, its number of samples, and its most variable genes' covariance."""
    name, samples = (
        expression.read(list(map(Path, paths))) if paths else ("NCI60", packaged("NCI60"))
    )
    # The values are log ratios, so the source's zero for a missing one means "no change".
    samples = most_variable(np.where(np.isnan(samples), 0, samples), size)
    return name, len(samples), np.cov(samples, rowvar=False)


if __name__ == "__main__":
    with logged(snakemake):
        found = covariance_of(snakemake.input.files, snakemake.params.size)
        save(found, snakemake.output.covariance)
