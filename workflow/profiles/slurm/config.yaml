# snakemake --profile workflow/profiles/slurm; docs/cluster.md explains it.
executor: slurm
jobs: 50
cores: 2 # What a timed job claims. Keep it equal to the config's `threads`.
retries: 1 # A retry doubles the memory and the time.
latency-wait: 60

# For rules that only read tables. The others work theirs out from p, in their rules.
default-resources:
  mem_mb: attempt * (1500 + 10 * input.size_mb)
  runtime: attempt * 10

# Jobs of a few seconds share one submission.
groups:
  generate: prepare
  covariance: prepare
  real_covariance: prepare
  test_claim: claims
  theorem_conditions: claims
  result_table: render
  overview_table: render
  difference_tables: render
  error_figure: render
  real_figure: render
  claim_figure: render
  comparison_table: render
  verdicts: render
  text_numbers: render
  explore: render
group-components:
  prepare: 4
  claims: 8
  render: 20
