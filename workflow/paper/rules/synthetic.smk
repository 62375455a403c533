# The paper's Tables 2 to 5, and its figures (a) and (b): generate, covariance, solve, score, table.

SETTING = "p{size}_n{ratio}p"


rule generate:
    """Draw the true model of every trial."""
    input:
        code=CASE_CODE,
    output:
        truths=f"{OUT}/data/truths_p{{size}}.pickle",
    log:
        f"{OUT}/logs/generate_p{{size}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 10 + 3 * SYNTHETIC["trials"], 0.1 * SYNTHETIC["trials"]),
    params:
        seed=config["seed"],
        trials=max(SYNTHETIC["trials"], SYNTHETIC["curve_trials"]),
        rank_share=SYNTHETIC["rank_share"],
        recipe=RECIPE,
    script:
        "../scripts/generate.py"


rule covariance:
    """Draw a sample covariance for every trial."""
    input:
        truths=rules.generate.output.truths,
        code=CASE_CODE,
    output:
        cases=f"{OUT}/data/cases_{SETTING}.pickle",
    log:
        f"{OUT}/logs/covariance_{SETTING}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 10 + 4 * SYNTHETIC["trials"], 0.1 * SYNTHETIC["trials"]),
    params:
        seed=config["seed"],
        trials=lambda wildcards: SYNTHETIC["trials" if is_tabled(wildcards) else "curve_trials"],
    script:
        "../scripts/covariance.py"


rule solve:
    """Run one solver. For a table it is timed, and then claims every core so as to run alone."""
    input:
        cases=rules.covariance.output.cases,
        code=lambda wildcards: solver_code(wildcards.solver),
    output:
        runs=f"{OUT}/fits/{SETTING}/{{solver}}.pickle",
    log:
        f"{OUT}/logs/solve_{SETTING}_{{solver}}.log",
    conda:
        CONDA_ENV
    threads: lambda wildcards: EVERY_CORE if is_tabled(wildcards) else 1
    resources:
        **footprint(wildcard_size, 30 + 5 * SYNTHETIC["trials"], SYNTHETIC["trials"]),
        slurm_extra=lambda wildcards: "--exclusive" if is_tabled(wildcards) else "",
    params:
        solver=solver_at,
        limits=config["solver"],
        blas_threads=lambda wildcards: config["threads"] if is_tabled(wildcards) else 1,
    script:
        "../scripts/solve.py"


rule score:
    """Measure every solver's estimates against the truth."""
    input:
        cases=rules.covariance.output.cases,
        runs=lambda wildcards: expand(
            rules.solve.output.runs, solver=solvers_at(wildcards), **wildcards
        ),
        code=RUN_CODE,
    output:
        scores=f"{OUT}/scores/{SETTING}.csv",
    log:
        f"{OUT}/logs/score_{SETTING}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(wildcard_size, 20 + 12 * SYNTHETIC["trials"], SYNTHETIC["trials"]),
    script:
        "../scripts/score.py"


rule result_table:
    input:
        scores=rules.score.output.scores,
        published=PUBLISHED,
        code=RENDERING + PUBLISHED_CODE,
    output:
        table=report(
            f"{OUT}/tables/{SETTING}.tex",
            caption="../report/result_table.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/table_{SETTING}.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/result_table.py"


rule error_figure:
    input:
        scores=at(rules.score.output.scores, SETTINGS),
        code=RENDERING + PUBLISHED_CODE,
    output:
        figure=report(
            f"{OUT}/figures/error.pdf",
            caption="../report/error.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/error_figure.log",
    conda:
        CONDA_ENV
    params:
        own=list(OWN),
    script:
        "../scripts/error_figure.py"


rule generator:
    """Find the generator of models that has the paper's true NLL."""
    input:
        code=CASE_CODE,
    output:
        scores=f"{OUT}/scores/differences/generator.csv",
    log:
        f"{OUT}/logs/generator.log",
    conda:
        CONDA_ENV
    params:
        seed=config["seed"],
        sizes=sorted({size for size, _ in PUBLISHED_TABLES}),
        recipe=RECIPE,
    script:
        "../scripts/generator.py"


rule readings:
    """Find how the paper ran EP-LVM and AP-LVM(2)."""
    input:
        cases=rules.covariance.output.cases,
        published=PUBLISHED,
        code=solver_code("ep-small") + PUBLISHED_CODE,
    output:
        scores=f"{OUT}/scores/differences/readings_{SETTING}.csv",
    log:
        f"{OUT}/logs/readings_{SETTING}.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/readings.py"


rule penalty:
    """Find the penalty that the paper gave the convex methods."""
    input:
        cases=rules.covariance.output.cases,
        published=PUBLISHED,
        code=CASE_CODE + PUBLISHED_CODE,
    output:
        scores=f"{OUT}/scores/differences/penalty_{SETTING}.csv",
    log:
        f"{OUT}/logs/penalty_{SETTING}.log",
    conda:
        CONDA_ENV
    params:
        beta=PUBLISHED_BETA,
    script:
        "../scripts/penalty.py"
