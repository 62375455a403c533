rule score:
    """Measure every solver's estimates against the truth."""
    input:
        cases=rules.covariance.output.cases,
        runs=expand(f"{OUT}/fits/p{{{{size}}}}/{{solver}}.pickle", solver=SYNTHETIC["solvers"]),
        code=code("score"),
    output:
        scores=f"{OUT}/scores/p{{size}}.csv",
    log:
        f"{OUT}/logs/score_p{{size}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 20 + 6 * N_CASES, 0.2 * N_CASES),
    params:
        call="score.synthetic",
    script:
        CALL


rule real_score:
    input:
        runs=[
            rules.real_sparse_part.output.runs,
            *expand(rules.real_solve.output.runs, solver=REAL["solvers"]),
        ],
        code=code("score"),
    output:
        scores=f"{OUT}/scores/real.csv",
        traces=f"{OUT}/scores/real_traces.csv",
    log:
        f"{OUT}/logs/real_score.log",
    conda:
        CONDA_ENV
    params:
        call="score.real",
    script:
        CALL
