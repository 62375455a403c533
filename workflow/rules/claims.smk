CLAIMS = config["claims"]
CLAIM_FIGURES = ["convergence", "rates", "cost", "projections", "negativity"]
EXPERIMENTS = {
    "convergence": "theorems.convergence",
    "rates": "theorems.rates",
    "negativity": "theorems.negativity",
    "projections": "projections.guarantees",
}


rule test_claim:
    """Run one of the experiments that are not timed."""
    input:
        code=solver_code("claims.theorems", "ep", "ap1") + code("claims.projections"),
    output:
        scores=f"{OUT}/scores/claims/{{experiment,{'|'.join(EXPERIMENTS)}}}.csv",
    log:
        f"{OUT}/logs/claim_{{experiment}}.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(4 * CLAIMS["size"], 30, 30),
    params:
        call=lambda wildcards: f"claims.{EXPERIMENTS[wildcards.experiment]}",
        seed=config["seed"],
        settings={key: CLAIMS[key] for key in ["size", "rank", "trials"]},
    script:
        CALL


rule theorem_conditions:
    input:
        truths=expand(rules.generate.output.truths, size=SYNTHETIC["sizes"]),
        code=code("claims.theorems"),
    output:
        scores=f"{OUT}/scores/claims/conditions.csv",
    log:
        f"{OUT}/logs/theorem_conditions.log",
    conda:
        CONDA_ENV
    resources:
        **footprint(max(SYNTHETIC["sizes"]), 10 + 3 * SYNTHETIC["trials"], 1),
    params:
        call="claims.theorems.conditions",
    script:
        CALL


rule time_method:
    """Time one method as p grows and as the spectrum gets harder."""
    input:
        code=lambda wildcards: solver_code("claims.cost", wildcards.solver),
    output:
        scores=f"{OUT}/scores/cost/{{solver}}.csv",
    log:
        f"{OUT}/logs/time_method_{{solver}}.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(max(CLAIMS["growth_sizes"]), 40, 5),
        slurm_extra="--exclusive",
    params:
        call="claims.cost.measure",
        seed=config["seed"],
        recipe=lambda wildcards: SOLVERS[wildcards.solver].recipe,
        settings={key: CLAIMS[key] for key in ["size", "rank", "growth_sizes", "sdp_max_size"]},
        time_limit=CLAIMS["time_limit"],
        blas_threads=config["threads"],
    script:
        CALL


rule time_large_iterations:
    input:
        code=solver_code("claims.cost", "ep", "ap1-mended"),
    output:
        scores=f"{OUT}/scores/claims/iterations.csv",
    log:
        f"{OUT}/logs/time_large_iterations.log",
    conda:
        CONDA_ENV
    threads: EVERY_CORE
    resources:
        **footprint(max(CLAIMS["iteration_sizes"]), 12, 0.1),
        slurm_extra="--exclusive",
    params:
        call="claims.cost.iterations",
        seed=config["seed"],
        sizes=CLAIMS["iteration_sizes"],
        rank=CLAIMS["rank"],
        blas_threads=config["threads"],
    script:
        CALL


rule cost_scores:
    input:
        scores=expand(rules.time_method.output.scores, solver=CLAIMS["solvers"]),
        code=code("score"),
    output:
        metrics=f"{OUT}/scores/claims/cost.csv",
    log:
        f"{OUT}/logs/cost_scores.log",
    conda:
        CONDA_ENV
    params:
        call="score.concatenate",
    script:
        CALL
