# The paper's experiments. Every key is explained in README.md beside this file.
results: results/paper
seed: 2017
threads: 2
typesetter: auto
datasets: []

solver:
  tol: 1e-6
  max_iter: 600
  time_limit: 600

synthetic:
  sizes: [100, 1000]
  rank_share: 0.05
  density: 0.05
  trials: 5
  table_ratios: [400, 50]
  curve_ratios: [10, 25, 100, 200]
  curve_trials: 2
  solvers: [ep, ap1, ap1-mended, ap2, ap2-mended, admm, sdp, spectral, shrunk]
  sdp_max_size: 100

real:
  rosetta: null
  size: 1000
  alpha: 0.0313
  beta: 0.1565
  iterations: 50
  solvers: [ep, ap1, ap1-mended, ap2, ap2-mended]

recovery:
  size: 49
  graphs: [chain, grid, hub, random]
  ranks: [0, 3]
  samples: [100, 400, 1600]
  trials: 3
  selectors: [lvggm, gglasso, sklearn]
