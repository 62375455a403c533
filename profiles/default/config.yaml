# Snakemake reads this folder because it lies beside the root Snakefile.
rerun-incomplete: true
