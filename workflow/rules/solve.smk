# Timed jobs claim every core, so that they run alone, and set their own BLAS thread count.

for solver in SYNTHETIC["solvers"]:

    rule:
        name:
            f"solve_{solver.replace('-', '_')}"
        input:
            cases=rules.covariance.output.cases,
            code=solver_code("solve", solver),
        output:
            runs=f"{OUT}/fits/p{{size}}/{{solver,{solver}}}.pickle",
        log:
            f"{OUT}/logs/solve_p{{size}}_{{solver}}.log",
        conda:
            CONDA_ENV
        threads: EVERY_CORE
        resources:
            **footprint(wildcard_size, 30 + 5 * N_CASES, N_CASES),
            slurm_extra="--exclusive",
        params:
            call="solve.synthetic",
            blas_threads=config["threads"],
            recipe=SOLVERS[solver].recipe,
            limits=config["solver"],
            attempted=attempted,
            tabled=SYNTHETIC["table_ratios"],
            is_drawn=solver in DRAWN,
        script:
            CALL


rule real_sparse_part:
    """Estimate S and the rank by ADMM, as the paper does. No table shows its time."""
    input:
        covariance=rules.real_covariance.output.covariance,
        code=solver_code("solve", "admm") + code("expression"),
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
        call="solve.real_sparse_part",
        alpha=REAL["alpha"],
        beta=REAL["beta"],
        limits=config["solver"],
        seed=config["seed"],
    script:
        CALL


rule real_solve:
    input:
        covariance=rules.real_covariance.output.covariance,
        sparse_part=rules.real_sparse_part.output.runs,
        code=lambda wildcards: solver_code("solve", wildcards.solver) + code("expression"),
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
        call="solve.real",
        blas_threads=config["threads"],
        recipe=lambda wildcards: SOLVERS[wildcards.solver].recipe,
        iterations=REAL["iterations"],
        time_limit=config["solver"]["time_limit"],
        seed=config["seed"],
    script:
        CALL
