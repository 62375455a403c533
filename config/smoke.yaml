# The same DAG on problems that take moments. Keys left out keep their values from config.yaml.
results: results/smoke

synthetic:
  sizes: [20, 100]
  trials: 2
  table_ratios: [50]
  curve_ratios: [10]
  curve_trials: 1
  sdp_max_size: 20
  solvers: [ep-small, ap1-small, admm-fixed, ep-tuned, ep, ap1-mended, ap2, svp, admm, sdp, shrunk]
  small_step_max_size: 20

real:
  size: 80
  beta: 5
  iterations: 10
  solvers: [ep, ap1, ap-span]

claims:
  size: 16
  rank: 2
  trials: 1
  growth_sizes: [16, 32]
  iteration_sizes: [40, 80]
  solvers: [factored, ep, ap1-mended]
  time_limit: 0.3

recovery:
  size: 12
  graphs: [chain]
  ranks: [1]
  samples: [200, 800]
  trials: 1
  selectors: [lvggm, sklearn]

independent:
  kinds: [composition]
  draws: 2
  peer_draws: 1

scales:
  samples: [100]
  trials: 1

joint:
  size: 12
  groups: 2
  trials: 1
  methods: [alone]

evaluation:
  draws: 1
  part_draws: 1
  kinds: [diary]
  sets: [holzinger, tourism]
  parts: [weak]
  studies: [between]

rivals:
  tools: [genenet, ebicglasso, stars, wgcna]
  kinds: [few-variables]
  draws: 1

benchmark:
  automatic:
    - {data: tree, size: 400, samples: 60}
  reading: [[50, 20]]
  time_limit: 5
  rivals: [admm, sklearn]
  cases:
    - {data: synthetic, size: 30, alpha: 0.1, beta: 0.4, kind: easy}
    - {data: NCI60, size: 40, alpha: 0.5, beta: null, kind: rank 0}
  paper_size: 60
  closed_form: [[40, 2]]
  rank: 2
  known_sizes: [50, 100]
  wide_sizes: [300, 600]
  wide_samples: 40
