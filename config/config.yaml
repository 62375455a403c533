# The paper's experiments. Every key is explained in README.md beside this file.
results: results/paper
seed: 2017
threads: 2
typesetter: auto
datasets: []
own_solvers: {}

solver:
  tol: 1.0e-6
  max_iter: 600
  time_limit: 600

synthetic:
  sizes: [100, 1000]
  rank_share: 0.05
  density: 0.025
  sparse_scale: 1.48
  trials: 5
  table_ratios: [400, 50]
  curve_ratios: [10, 150]
  curve_trials: 5
  solvers:
    [ep-small, ap1-small, ap2-small, admm-fixed, sdp-fixed, ep-tuned, ap1-tuned, ep, ap1, ap1-mended,
     ap2, ap2-mended, svp, factored, quic-dirty, admm, sdp, spectral, shrunk]
  small_step_max_size: 100
  sdp_max_size: 100

real:
  rosetta: null
  size: 1000
  alpha: 0.0313
  beta: 0.1565
  iterations: 50
  solvers: [ep, ap1, ap2, ap-span]

claims:
  size: 100
  rank: 5
  trials: 5
  growth_sizes: [50, 100, 200, 400, 800]
  iteration_sizes: [1000, 2000, 4000]
  solvers: [sdp, admm, quic-dirty, svp, factored, ep, ap1-mended, ap2-mended, spectral]
  sdp_max_size: 100
  time_limit: 60

recovery:
  size: 70
  graphs: [chain, modules]
  ranks: [3]
  samples: [200, 1000]
  trials: 5
  peer_trials: 1
  selectors: [lvggm, gglasso, sklearn, correlation]

independent:
  kinds:
    [gaussian, rare ones, volatile rows, late columns, memory, band-passed, composition, mostly zeros, ten samples]
  draws: 40
  peer_draws: 1

scales:
  samples: [100, 400, 2000]
  trials: 5

joint:
  size: 60
  groups: 4
  samples: 150
  trials: 5
  peer_trials: 1
  methods: [together, alone, gglasso]

evaluation:
  draws: 20
  part_draws: 10
  folder: null
  transforms: {}
  kinds:
    [random-graph, modules, hubs, wide, no-hidden-variable, one-dominant-factor, heavy-tails,
     skewed-by-ranks, a-quarter-missing, five-levels, yes-or-no, detection-limits, log-ratios-of-counts,
     sparse-counts, autocorrelation, seasons, covariates, repeated-visits, diary, relatives,
     distant-relatives, spots-in-a-tissue, stacked-imputations, few-variables, few-variables-relatives,
     many-weak-edges, curved-dependence, dominated-levels]
  sets:
    [digits, tecator, holzinger, bfi, volcano, nuclei, cells, tourism, health, growth, speech,
     tuberculosis]
  parts:
    [margins, dependence, effect, weights, variance, weak, width, student, passes, bound, second, margin,
     neighbours]
  studies:
    [alike, alike-levels, alike-subjects, differing, prior, between, one-fit]

rivals:
  tools: [genenet, ebicglasso, stars, gglasso, wgcna]
  kinds:
    [modules, hubs, no-hidden-variable, one-dominant-factor, heavy-tails, five-levels, few-variables,
     many-weak-edges]
  draws: 3
  time_limit: 30

benchmark:
  automatic:
    - {data: plain, size: 12, samples: 5000}
    - {data: strong, size: 100, samples: 300}
    - {data: levels, size: 100, samples: 600}
    - {data: memory, size: 100, samples: 1200}
    - {data: holes, size: 200, samples: 400}
    - {data: families, size: 200, samples: 5000, earlier: c48ad1f}
    - {data: high_rank, size: 400, samples: 800}
    - {data: NCI60, size: 2000, earlier: c48ad1f}
    - {data: modules, size: 2000, samples: 1000, earlier: c48ad1f}
    - {data: NCI60, size: 6830, earlier: c48ad1f}
    - {data: tree, size: 20000, samples: 400, earlier: c48ad1f}
    - {data: tree, size: 50000, samples: 500, earlier: c48ad1f}
  reading: [[200, 25000], [100000, 60], [2000, 25000], [1000000, 60]]
  time_limit: 40
  rivals: [gglasso, regain, sdp, sklearn, huge, glasso]
  rivals_max_size: 1000
  sdp_max_size: 100
  cases:
    - {data: synthetic, size: 100, alpha: 0.05, beta: 0.4, kind: easy}
    - {data: tissue_gene_expression, size: 100, alpha: 0.02, beta: 3, kind: hard}
    - {data: synthetic, size: 300, alpha: 0.05, beta: 0.7, kind: easy}
    - {data: NCI60, size: 300, alpha: 0.2, beta: 3, kind: easy}
    - {data: NCI60, size: 300, alpha: 0.05, beta: 10, kind: hard}
    - {data: synthetic, size: 1000, alpha: 0.05, beta: 1.2, kind: easy}
    - {data: NCI60, size: 1000, alpha: 0.2, beta: 6, kind: easy}
    - {data: NCI60, size: 1000, alpha: 0.1, beta: 10, kind: hard}
    - {data: NCI60, size: 2000, alpha: 0.2, beta: 12, kind: easy}
    - {data: synthetic, size: 300, alpha: 0.3, beta: null, kind: rank 0}
    - {data: NCI60, size: 1000, alpha: 0.5, beta: null, kind: rank 0}
  paper_size: 1000
  closed_form: [[1600, 5], [1000, 50]]
  rank: 20
  known_sizes: [1000, 2000, 4000]
  cubic_max_size: 4000
  wide_sizes: [10000, 100000, 1000000]
  wide_samples: 200
