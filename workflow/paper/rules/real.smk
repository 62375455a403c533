# The paper's figure (c).


rule real_covariance:
    input:
        files=ROSETTA,
        code=LIBRARY + code("common/genes.py", "paper/expression.py"),
    output:
        covariance=f"{OUT}/data/real_covariance.pickle",
    log:
        f"{OUT}/logs/real_covariance.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(REAL["size"], 50, 0.1),
    params:
        size=REAL["size"],
    script:
        "../scripts/real_covariance.py"


rule real_sparse_part:
    """Estimate S and the rank by ADMM, as the paper does. No table shows its time."""
    input:
        covariance=rules.real_covariance.output.covariance,
        code=solver_code("admm"),
    output:
        runs=f"{OUT}/fits/real_sparse_part.pickle",
    log:
        f"{OUT}/logs/real_sparse_part.log",
    priority: 1  # It is long, and timed jobs wait for it.
    conda:
        CONDA_ENV
    resources:
        **footprint(REAL["size"], 30, 10),
    params:
        alpha=REAL["alpha"],
        beta=REAL["beta"],
        limits=config["solver"],
        seed=config["seed"],
    script:
        "../scripts/real_sparse_part.py"


rule real_solve:
    input:
        covariance=rules.real_covariance.output.covariance,
        sparse_part=rules.real_sparse_part.output.runs,
        code=lambda wildcards: solver_code(wildcards.solver),
    output:
        runs=f"{OUT}/fits/real/{{solver}}.pickle",
    log:
        f"{OUT}/logs/real_solve_{{solver}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(REAL["size"], 30, 10),
        slurm_extra="--exclusive",
    params:
        label=lambda wildcards: RACERS[wildcards.solver].label,
        recipe=lambda wildcards: RACERS[wildcards.solver].recipe,
        iterations=REAL["iterations"],
        time_limit=config["solver"]["time_limit"],
        seed=config["seed"],
        blas_threads=config["threads"],
    script:
        "../scripts/real_solve.py"


rule real_score:
    input:
        runs=[
            rules.real_sparse_part.output.runs,
            *expand(rules.real_solve.output.runs, solver=REAL["solvers"]),
        ],
        code=RUN_CODE,
    output:
        scores=f"{OUT}/scores/real.csv",
        traces=f"{OUT}/scores/real_traces.csv",
    log:
        f"{OUT}/logs/real_score.log",
    conda:
        CONDA_ENV
    script:
        "../scripts/real_score.py"


rule real_figure:
    input:
        scores=rules.real_score.output.scores,
        traces=rules.real_score.output.traces,
        code=RENDERING,
    output:
        figure=report(
            f"{OUT}/figures/real_data.pdf",
            caption="../report/real_data.rst",
            category="The paper's experiments",
        ),
    log:
        f"{OUT}/logs/real_figure.log",
    conda:
        CONDA_ENV
    params:
        own=list(OWN),
    script:
        "../scripts/real_figure.py"
