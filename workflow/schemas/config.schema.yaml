$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's configuration; config/README.md explains each key.
type: object
additionalProperties: false
required: [results, seed, threads, typesetter, solver, synthetic, real]
properties:
  results: {type: string, minLength: 1}
  seed: {type: integer, minimum: 0}
  threads: {$ref: "#/$defs/count"}
  typesetter: {enum: [auto, latex, typst]}
  own_solvers:
    type: object
    propertyNames: {pattern: "^[A-Za-z][A-Za-z0-9_-]*$"}
    additionalProperties: {type: string, pattern: "^.+\\.py:\\w+$"}
  datasets:
    type: array
    items:
      type: object
      additionalProperties: false
      required: [name, path]
      properties:
        name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_.-]*$"}
        path: {type: [string, array], items: {type: string}, minItems: 1}
        variables: {enum: [columns, rows]}
        transform:
          anyOf: [{$ref: "#/$defs/transform"}, {type: array, items: {$ref: "#/$defs/transform"}}]
        join:
          type: array
          items: {type: [string, array], items: {type: string}, minItems: 1}
        check: {type: boolean}
        censored: {type: boolean}
        remove_hidden: {type: boolean}
        prevalence: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        skip_rule: {type: array, items: {type: string}}
        levels: {type: [string, array], items: {type: string}}
        margins: {enum: [auto, ranks, ties, gaussian]}
        top: {type: integer, minimum: 2}
        drop: {type: array, items: {type: string}}
        use: {type: [string, array], items: {type: string}}
        names: {type: string}
        metadata: {type: string}
        match: {type: string}
        annotations: {type: string}
        adjust: {type: [string, array], items: {type: string}}
        subject: {type: string}
        group: {type: string}
        time: {type: [string, array], items: {type: string}, maxItems: 2}
        where: {type: [string, array], items: {type: string}}
        covariance: {type: boolean}
        n_samples: {type: integer, minimum: 3}
        alpha: {anyOf: [{const: auto}, {type: number, minimum: 0}]}
        rank: {anyOf: [{const: auto}, {type: integer, minimum: 0}]}
        fdr: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
        dependence: {enum: [auto, serial, none]}
        sparse: {type: string}
        prior: {type: string}
        between: {type: boolean}
        communities: {type: string}
        label: {type: string}
        header: {type: boolean}
        ids: {type: boolean}
        separator: {type: string, minLength: 1, maxLength: 1}
        decimal: {enum: [point, comma]}
        encoding: {type: string}
        sheet: {type: string}
        missing: {type: array, items: {type: string}}
  solver:
    type: object
    additionalProperties: false
    properties:
      tol: {$ref: "#/$defs/positive"}
      max_iter: {$ref: "#/$defs/count"}
      time_limit: {$ref: "#/$defs/positive"}
  synthetic:
    type: object
    additionalProperties: false
    properties:
      sizes: {$ref: "#/$defs/sizes"}
      rank_share: {type: number, exclusiveMinimum: 0, maximum: 0.5}
      density: {type: number, exclusiveMinimum: 0, maximum: 1}
      sparse_scale: {$ref: "#/$defs/positive"}
      trials: {$ref: "#/$defs/count"}
      table_ratios: {$ref: "#/$defs/ratios", minItems: 1}
      curve_ratios: {$ref: "#/$defs/ratios"}
      curve_trials: {$ref: "#/$defs/count"}
      small_step_max_size: {type: integer, minimum: 0}
      solvers: {$ref: "#/$defs/solvers"}
      sdp_max_size: {type: integer, minimum: 0}
  real:
    type: object
    additionalProperties: false
    properties:
      rosetta: {type: [string, array, "null"], items: {type: string}}
      size: {type: integer, minimum: 2}
      alpha: {$ref: "#/$defs/positive"}
      beta: {$ref: "#/$defs/positive"}
      iterations: {$ref: "#/$defs/count"}
      solvers: {$ref: "#/$defs/solvers"}
  claims:
    type: object
    additionalProperties: false
    properties:
      size: {type: integer, minimum: 16}
      rank: {type: integer, minimum: 2}
      trials: {$ref: "#/$defs/count"}
      growth_sizes: {$ref: "#/$defs/sizes"}
      iteration_sizes: {$ref: "#/$defs/sizes", minItems: 2}
      solvers: {$ref: "#/$defs/solvers"}
      sdp_max_size: {type: integer, minimum: 0}
      time_limit: {$ref: "#/$defs/positive"}
  recovery:
    type: object
    additionalProperties: false
    properties:
      size: {type: integer, minimum: 10}
      graphs: {$ref: "#/$defs/choice", items: {enum: [chain, grid, hub, random, modules]}}
      ranks: {$ref: "#/$defs/choice", items: {type: integer, minimum: 0}}
      samples: {$ref: "#/$defs/sizes"}
      trials: {$ref: "#/$defs/count"}
      peer_trials: {$ref: "#/$defs/count"}
      selectors: {$ref: "#/$defs/choice", items: {enum: [lvggm, gglasso, sklearn, shrunken, correlation]}}
  independent:
    type: object
    additionalProperties: false
    properties:
      kinds:
        $ref: "#/$defs/choice"
        items:
          enum:
            [gaussian, rare ones, volatile rows, late columns, memory, band-passed, composition, mostly zeros, ten samples]
      draws: {$ref: "#/$defs/count"}
      peer_draws: {$ref: "#/$defs/count"}
  scales:
    type: object
    additionalProperties: false
    properties:
      samples: {$ref: "#/$defs/sizes"}
      trials: {$ref: "#/$defs/count"}
  evaluation:
    type: object
    additionalProperties: false
    properties:
      draws: {$ref: "#/$defs/count"}
      part_draws: {$ref: "#/$defs/count"}
      folder: {type: [string, "null"]}
      transforms: {type: object, additionalProperties: {enum: [log, log1p, clr]}}
      kinds:
        $ref: "#/$defs/choice"
        items:
          enum:
            [random-graph, modules, hubs, wide, no-hidden-variable, one-dominant-factor, heavy-tails,
             skewed-by-ranks, a-quarter-missing, five-levels, yes-or-no, detection-limits,
             log-ratios-of-counts, sparse-counts, autocorrelation, seasons, covariates, repeated-visits,
             diary, relatives, distant-relatives, spots-in-a-tissue, stacked-imputations, few-variables,
             few-variables-relatives, many-weak-edges, curved-dependence, dominated-levels]
      sets:
        $ref: "#/$defs/choice"
        items:
          enum:
            [digits, tecator, holzinger, bfi, volcano, nuclei, cells, tourism, health, growth, speech,
             tuberculosis]
      parts:
        $ref: "#/$defs/choice"
        items:
          enum:
            [margins, dependence, effect, weights, variance, weak, width, student, passes, bound, second, margin,
             neighbours]
      studies:
        $ref: "#/$defs/choice"
        items:
          enum:
            [alike, alike-levels, alike-subjects, differing, prior, between, one-fit]
  rivals:
    type: object
    additionalProperties: false
    properties:
      tools: {type: array, uniqueItems: true, items: {enum: [genenet, ebicglasso, stars, gglasso, wgcna]}}
      kinds: {$ref: "#/properties/evaluation/properties/kinds"}
      draws: {$ref: "#/$defs/count"}
      time_limit: {$ref: "#/$defs/positive"}
  joint:
    type: object
    additionalProperties: false
    properties:
      size: {type: integer, minimum: 10}
      groups: {type: integer, minimum: 2}
      samples: {type: integer, minimum: 10}
      trials: {$ref: "#/$defs/count"}
      peer_trials: {$ref: "#/$defs/count"}
      methods: {$ref: "#/$defs/choice", items: {enum: [together, alone, gglasso]}}
  benchmark:
    type: object
    additionalProperties: false
    properties:
      automatic:
        $ref: "#/$defs/choice"
        items:
          type: object
          additionalProperties: false
          required: [data, size]
          if: {properties: {data: {not: {enum: [NCI60, tissue_gene_expression]}}}}
          then: {required: [samples]}
          properties:
            data:
              enum:
                [tree, modules, NCI60, tissue_gene_expression, plain, high_rank, strong, levels, holes, memory, families]
            size: {type: integer, minimum: 10}
            samples: {type: integer, minimum: 10}
            peer_factor: {$ref: "#/$defs/positive"}
            earlier: {type: string, pattern: "^\\w[\\w./-]*$"}
      reading:
        $ref: "#/$defs/choice"
        items: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 10}}
      time_limit: {$ref: "#/$defs/positive"}
      rivals:
        type: array
        uniqueItems: true
        items: {enum: [gglasso, regain, admm, sdp, sklearn, huge, glasso]}
      rivals_max_size: {type: integer, minimum: 0}
      sdp_max_size: {type: integer, minimum: 0}
      cases:
        $ref: "#/$defs/choice"
        items:
          type: object
          additionalProperties: false
          required: [data, size, alpha, beta, kind]
          properties:
            data: {enum: [synthetic, NCI60, tissue_gene_expression]}
            size: {type: integer, minimum: 20}
            alpha: {$ref: "#/$defs/positive"}
            beta: {type: [number, "null"], exclusiveMinimum: 0}
            kind: {type: string}
      closed_form:
        $ref: "#/$defs/choice"
        items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/count"}}
      paper_size: {type: integer, minimum: 20}
      rank: {$ref: "#/$defs/count"}
      known_sizes: {$ref: "#/$defs/sizes", minItems: 2}
      cubic_max_size: {type: integer, minimum: 0}
      wide_sizes: {$ref: "#/$defs/sizes", minItems: 2}
      wide_samples: {type: integer, minimum: 10}
$defs:
  # Their names are checked against paper/solvers.py and own_solvers.
  solvers: {$ref: "#/$defs/choice", items: {type: string}}
  transform: {enum: [none, log, log-returns, diff, clr, rank]}
  choice: {type: array, uniqueItems: true, minItems: 1}
  count: {type: integer, minimum: 1}
  positive: {type: number, exclusiveMinimum: 0}
  sizes: {type: array, uniqueItems: true, minItems: 1, items: {type: integer, minimum: 10}}
  ratios: {type: array, uniqueItems: true, items: {type: integer, minimum: 2}}
