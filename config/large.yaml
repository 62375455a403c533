# One fit of the size of a methylation array. docs/cluster.md has the command.
results: results/large
benchmark:
  automatic:
    - {data: tree, size: 450000, samples: 200}
