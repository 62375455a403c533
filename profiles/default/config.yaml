# Snakemake reads this folder because it lies beside the root Snakefile.
rerun-incomplete: true
# Each finished job leaves a timer that wakes the scheduler once in this span. At the default of one
# second they soon take a whole core, and slow the jobs that are being timed.
max-jobs-per-timespan: 1000/15s
