"""Stack tables of scores."""

import pandas as pd

from common.job import logged

with logged(snakemake):
    tables = [pd.read_csv(path) for path in snakemake.input.scores]
    pd.concat(tables).to_csv(snakemake.output[0], index=False)
